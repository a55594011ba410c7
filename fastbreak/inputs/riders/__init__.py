"""Riders: the best powers in their ride files, and the parameters that fit those."""
