"""The advice of `plan`, by the paper's model."""
