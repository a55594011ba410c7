"""Curves in a plane of two parameters: level curves, and the borders between regimes."""
