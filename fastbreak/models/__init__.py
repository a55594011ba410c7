"""Our own models. Each folder holds its own parameters, results, solvers and SciPy reference."""
