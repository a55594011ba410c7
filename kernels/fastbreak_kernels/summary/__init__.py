"""Statistics of blocks that can be joined. In each, a row of values is one group, and NaN is left out."""
