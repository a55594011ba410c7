"""Statistics of a scan of any size, by any of its axes, with nothing stored."""
