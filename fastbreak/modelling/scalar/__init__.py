"""Turns a user's function of one point into a model."""
