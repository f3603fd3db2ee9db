"""How hot loops are compiled, and the dense kernels that all solvers share."""
