"""The matrix product of our Riccati recursion, beside BLASFEO's on its own packed matrices."""

import ctypes
import timeit
from functools import partial

import numpy as np

from benchmarks.speed.hpipm import folder
from symmpc_ros.solvers._jit.blocks import add_products
from symmpc_ros.solvers._jit.compiled import direct, entry
from symmpc_ros.solvers._jit.vectors import aligned_zeros


@entry
def _multiply(out, left, right, size):
    add_products(out, left, right, (size, size, size), 0.0, False, 0)


def _ours(size):
    matrices = aligned_zeros(3, size, size + 4 * (size % 16 == 0))
    matrices[1:] = np.random.default_rng(0).random(matrices[1:].shape)
    return partial(direct(_multiply, *matrices, size), *matrices)


def _blasfeo(size):
    library = ctypes.CDLL(str(min(folder().glob("libblasfeo.so*"))))
    memory, one = (
        aligned_zeros(3, 16 + library.blasfeo_memsize_dmat(size, size)),
        ctypes.c_double(1),
    )
    left, right, out = (ctypes.c_void_p(row.ctypes.data) for row in memory)
    for matrix in (left, right, out):
        library.blasfeo_create_dmat(size, size, matrix, ctypes.c_void_p(matrix.value + 128))
        library.blasfeo_dgese(size, size, one, matrix, 0, 0)
    given = one, left, 0, 0, right, 0, 0, ctypes.c_double(0), out, 0, 0, out, 0, 0
    return lambda n, _alive=memory: library.blasfeo_dgemm_nt(n, n, n, *given)


def _gigaflops(multiply, size):
    """Less the time of a call that multiplies nothing."""
    whole, call = (
        min(timeit.repeat(partial(multiply, n), number=200, repeat=50)) for n in (size, 0)
    )
    return 2e-9 * size**3 * 200 / (whole - call)


def table():
    rows = [
        [size, *(f"{_gigaflops(make(size), size):.0f}" for make in (_ours, _blasfeo))]
        for size in (24, 32, 48, 60)
    ]
    return ["Size", "Ours, GFLOPS", "BLASFEO, GFLOPS"], rows
