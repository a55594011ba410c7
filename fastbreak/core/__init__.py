"""What every layer shares: the input error, values that carry units, and a cache."""
