"""Rounds the fastest plan to a few powers that a rider can follow."""
