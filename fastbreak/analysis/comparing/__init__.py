"""How two results differ: in their inputs, their codes and their values."""
