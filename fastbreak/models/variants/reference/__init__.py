"""A variant solved with SciPy alone. It integrates along the road, where the kernel integrates in time."""
