"""The advice of `chase`: whether a break stays away, and what would change that."""
