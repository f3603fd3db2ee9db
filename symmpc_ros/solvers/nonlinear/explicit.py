"""Explicit Runge-Kutta steps, with the exact derivatives of what they compute."""

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.vectors import add, copy
from symmpc_ros.solvers.nonlinear.native import evaluate
from symmpc_ros.solvers.nonlinear.shooting import Shooting, combine, load_jacobian


@routine
def step_explicitly(g: Shooting, step: int, sensitivities: Array) -> None:
    """`sensitivities` are (N, nx · nz), and are carried through the step; or there are none."""
    for i in range(len(g.b)):
        combine(g, g.a[i], g.results, g.tape[step, i])
        evaluate(g.forward if len(sensitivities) else g.values, g.tape[step, i], g.results[i])
    combine(g, g.b, g.results, g.ends)
    if len(g.b) == len(g.tape) == 1:
        _add_jacobians(g, sensitivities)
        return
    for k in range(len(sensitivities)):
        for i in range(len(g.b)):
            copy(g.inner_flat, sensitivities[k])
            for earlier in range(i):
                if g.a[i, earlier]:
                    add(g.inner_flat, g.a[i, earlier], g.slopes_flat[earlier])
            load_jacobian(g, i, k)
            multiply(g.slopes[i], g.jacobian, g.inner, False)
        for i in range(len(g.b)):
            add(sensitivities[k], g.b[i], g.slopes_flat[i])


@routine
def _add_jacobians(g: Shooting, sensitivities: Array) -> None:
    """One slope in one step needs no product."""
    nx, nz = g.ends.shape[1], len(g.inner)
    for entry in range(g.entries.shape[1]):
        place = g.entries[0, entry] * nz + g.entries[1, entry]
        for k in range(len(sensitivities)):
            sensitivities[k, place] += g.b[0] * g.results[0, k, nx + entry]


@routine
def pull_back_explicitly(g: Shooting, step: int, adjoint: Array) -> None:
    """`adjoint` is (N, nz): the weights of (x, u) after the step become those before it."""
    nx, slopes = g.ends.shape[1], len(g.b)
    for i in range(slopes - 1, -1, -1):
        for k in range(len(g.ends)):
            seed = g.tape[step, i, k, g.tape.shape[3] - nx :]
            for j in range(nx):
                seed[j] = g.b[i] * adjoint[k, j]
            for later in range(i + 1, slopes):
                for j in range(nx if g.a[later, i] else 0):
                    seed[j] += g.a[later, i] * g.pulled[later, k, j]
        evaluate(g.adjoint, g.tape[step, i], g.pulled[i])
    for i in range(slopes):
        for k in range(len(g.ends)):
            add(adjoint[k], 1.0, g.pulled[i, k])
