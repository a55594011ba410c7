"""Fits a model's parameters to observed results."""
