"""HPIPM's Riccati solver on a `Loop`, through its C interface. Only the solve is timed.

It has no package of its own. This takes that of an acados build, or else CasADi's.
"""

import ctypes
import os
from functools import cache
from pathlib import Path
from time import perf_counter

import casadi
import numpy as np

from benchmarks.speed.race import Setting

_SPEED_ABS, _SPEED = 0, 1


def folder():
    built = os.environ.get("ACADOS_SOURCE_DIR")
    return Path(built, "lib") if built else Path(casadi.__file__).parent


@cache
def _library():
    blasfeo, hpipm = (min(folder().glob(f"lib{name}.so*")) for name in ("blasfeo", "hpipm"))
    ctypes.CDLL(str(blasfeo))
    return ctypes.CDLL(str(hpipm), os.RTLD_DEEPBIND)


def _call(name, *arguments):
    given = (a.ctypes if isinstance(a, np.ndarray) else a for a in arguments)
    return getattr(_library(), f"d_ocp_qp_{name}")(*given)


def _create(kind, *arguments):
    """A structure, at the head of its own memory."""
    memory = np.zeros(2**16 + _call(f"{kind}memsize", *arguments), np.uint8)
    _call(f"{kind}create", *arguments, memory, memory[2**16 :])
    return memory


def _describe(loop):
    """x₀ is no variable: it enters through the first stage's offset."""
    N, limited, soft = loop.horizon, loop.limited, bool(loop.soft_weight)
    sizes = _create("dim_", N)
    for k in range(N + 1):
        nu, rows = loop.nu * (k < N), len(limited) * (k > 0)
        counts = {"nx": loop.nx * (k > 0), "nu": nu, "nbu": nu, "nbx": rows, "ns": rows * soft}
        for name, count in counts.items():
            _call("dim_set", name.encode(), k, count, sizes)
    qp = _create("", sizes)
    on_inputs = {"A": loop.A, "B": loop.B, "R": 2 * loop.R, "lbu": -loop.u_max, "ubu": loop.u_max}
    on_inputs["idxbu"] = np.arange(loop.nu, dtype=np.intc)
    on_states = {"lbx": -loop.x_max[limited], "ubx": loop.x_max[limited]}
    on_states["idxbx"] = limited.astype(np.intc)
    for k in range(N + 1):
        fields = (on_inputs if k < N else {}) | (on_states if k else {})
        fields["Q"] = 2 * (loop.Q if k < N else loop.P)
        if soft and k:
            fields["idxs"] = np.arange(len(limited), dtype=np.intc) + loop.nu * (k < N)
            fields["Zl"] = fields["Zu"] = np.full(len(limited), 2 * loop.soft_weight)
            fields["lls_mask"] = fields["lus_mask"] = np.zeros(len(limited))
        for name, value in fields.items():
            _call("set", name.encode(), k, np.asfortranarray(value), qp)
    return sizes, qp


def hpipm_settings(loop):
    sizes, qp = _describe(loop)

    def start(tolerance, mode, warm):
        answer, options = _create("sol_", sizes), _create("ipm_arg_", sizes)
        _call("ipm_arg_set_default", mode, options)
        numbers = dict.fromkeys(("tol_stat", "tol_eq", "tol_ineq", "tol_comp"), tolerance)
        for name, value in (numbers | {"mu0": 10.0}).items():
            _call("ipm_arg_set", name.encode(), np.array([value]), options)
        for name, value in {"iter_max": 50, "warm_start": warm}.items():
            _call("ipm_arg_set", name.encode(), np.array([value], np.intc), options)
        work, first = _create("ipm_ws_", sizes, options), np.zeros(loop.nu)
        given = [ctypes.c_void_p(part.ctypes.data) for part in (qp, answer, options, work)]
        solve = _library().d_ocp_qp_ipm_solve

        def step(k, _alive=(options, work)):
            x0, reference = loop.steps[k]
            _call("set", b"b", 0, loop.A @ x0, qp)
            for stage in range(1, loop.horizon + 1):
                weight = loop.Q if stage < loop.horizon else loop.P
                _call("set", b"q", stage, -2 * weight @ reference, qp)
            began = perf_counter()
            solve(*given)
            spent = perf_counter() - began
            _call("sol_get_u", 0, answer, first)
            return spent, first.copy()

        return step

    for mode, warm in ((_SPEED_ABS, 0), (_SPEED, 0), (_SPEED, 1)):
        yield Setting("HPIPM", lambda t, m=mode, w=warm: start(t, m, w), (1e-5, 1e-7, 1e-9, 1e-11))
