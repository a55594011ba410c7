"""The paper's breakaway by SciPy alone. It is slow and obvious, and shares no numerics with the kernels."""
