"""For a controller's own hot loops: Numba, cached, without the GIL and without allocation."""

from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.structs import Float, Struct

__all__ = ["Float", "Struct", "entry", "kernel", "routine"]
