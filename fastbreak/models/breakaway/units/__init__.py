"""The paper's terrain models in physical units."""
