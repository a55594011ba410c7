"""The race, the chase and the pace by SciPy alone. They share no numerics with the kernels."""
