"""The problem's functions at the point, written into the QP."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.vectors import add, copy, short_dot
from symmpc_ros.solvers.nonlinear.convexity import add_convex_part
from symmpc_ros.solvers.nonlinear.explicit import pull_back_explicitly, step_explicitly
from symmpc_ros.solvers.nonlinear.implicit import pull_back_implicitly, step_implicitly
from symmpc_ros.solvers.nonlinear.iterate import Iterate, Terms
from symmpc_ros.solvers.nonlinear.native import evaluate
from symmpc_ros.solvers.nonlinear.shooting import Shooting, begin, set_identity


@routine
def integrate(t: Iterate, with_sensitivities: bool) -> None:
    """The QP's drift becomes each interval's defect."""
    g, nx = t.shooting, len(t.qp.x0)
    sensitivities = t.sensitivities[: len(t.sensitivities) * with_sensitivities]
    _shoot(g, t.point, t.parameters, sensitivities)
    for k in range(len(g.ends)):
        for i in range(nx):
            t.qp.drift[k, i] = g.ends[k, i] - t.point[k + 1, i]


@routine
def look_ahead(t: Iterate) -> None:
    """Where the plan's first input truly leads."""
    g = t.ahead
    for step in range(len(g.tape)):
        for i in range(len(g.b)):
            copy(g.unknowns[step, i, 0], t.shooting.unknowns[step, i, 0])
    _shoot(g, t.plan, t.parameters, t.sensitivities[:0])


@routine
def _shoot(g: Shooting, starts: Array, parameters: Array, sensitivities: Array) -> None:
    begin(g, starts, parameters)
    for k in range(len(sensitivities)):
        set_identity(sensitivities[k], g.ends.shape[1], starts.shape[1])
    for step in range(len(g.tape)):
        if g.explicit:
            step_explicitly(g, step, sensitivities)
        else:
            step_implicitly(g, step, sensitivities)
    for i in range(len(g.latches)):
        state, source, nz = g.latches[i, 0], g.latches[i, 1], starts.shape[1]
        for k in range(len(g.ends)):
            g.ends[k, state] = starts[k, source]
        for k in range(len(sensitivities)):
            sensitivities[k, state * nz + state], sensitivities[k, state * nz + source] = 0.0, 1.0


@routine
def pull_back(t: Iterate, adjoint: Array) -> None:
    """Each interval's costate times its true Jacobian, by a reverse sweep over the last steps."""
    g, nx = t.shooting, len(t.qp.x0)
    for k in range(len(g.ends)):
        for j in range(adjoint.shape[1]):
            adjoint[k, j] = t.costates[k + 1, j] if j < nx else 0.0
        for i in range(len(g.latches)):
            adjoint[k, g.latches[i, 0]] = 0.0
    for step in range(len(g.tape) - 1, -1, -1):
        if g.explicit:
            pull_back_explicitly(g, step, adjoint)
        else:
            pull_back_implicitly(g, step, adjoint)
    for i in range(len(g.latches)):
        for k in range(len(g.ends)):
            adjoint[k, g.latches[i, 1]] += t.costates[k + 1, g.latches[i, 0]]


@routine
def track(t: Iterate, z: Array, gradient: Array) -> float:
    """The tracking cost of a trajectory, and its gradient."""
    errors, N, cost = t.anchor[2], len(z) - 1, 0.0
    for k in range(N + 1):
        for j in range(z.shape[1]):
            errors[k, j] = z[k, j] - t.reference[k, j]
    multiply(gradient, errors[:N], t.weights[0], False)
    multiply(gradient[N:], errors[N:], t.weights[1], False)
    for k in range(N + 1):
        cost += 0.5 * short_dot(errors[k], gradient[k], z.shape[1])
    return cost


@routine
def call_terms(t: Iterate, terms: Terms, entry: int, z: Array) -> float:
    """Returns their cost."""
    nz, count, cost = z.shape[1], t.parameters.shape[1], 0.0
    if entry:
        for i in range(len(terms.given)):
            copy(terms.given[i, :nz], z[terms.first + i])
            copy(terms.given[i, nz : nz + count], t.parameters[terms.first + i])
            for j in range(terms.rows.shape[1]):
                terms.given[i, nz + count + j] = t.multipliers[terms.rows[i, j]]
        evaluate(entry, terms.given, terms.results)
        for i in range(len(terms.given)):
            cost += terms.results[i, 0]
    return cost


@routine
def terms_cost(t: Iterate, z: Array) -> float:
    """Call both terms for their values alone."""
    return call_terms(t, t.stage, t.stage.values, z) + call_terms(t, t.end, t.end.values, z)


@routine
def read_values(t: Iterate, z: Array, values: Array) -> None:
    """Those of the rows, after a call of both terms at z."""
    for row in range(len(values)):
        if t.picks[row] >= 0:
            values[row] = z[t.qp.row_stage[row], t.picks[row]]
    _read_limits(t.stage, values)
    _read_limits(t.end, values)


@kernel
def _read_limits(terms: Terms, values: Array) -> None:
    for i in range(len(terms.rows)):
        for j in range(terms.rows.shape[1]):
            values[terms.rows[i, j]] = terms.results[i, 1 + j]


@routine
def read_forward(t: Iterate, terms: Terms, with_hessian: bool, with_limits: bool) -> None:
    """`with_limits` adds the convex part of their curvature to the Hessian."""
    qp, nz = t.qp, t.point.shape[1]
    curvature = 1 + nz + terms.rows.shape[1]
    for i in range(len(terms.rows)):
        k, given = terms.first + i, terms.results[i, 1 + terms.rows.shape[1] :]
        for row in range(nz if with_hessian and terms.forward else 0):
            copy(qp.hessian[k, row], t.weights[min(terms.first, 1), row])
        bent = False
        for entry in range(terms.entries.shape[1]):
            row, column = terms.entries[0, entry], terms.entries[1, entry]
            if row == 0:
                qp.gradient[k, column] += given[entry]
            elif row >= curvature:
                if with_limits and given[entry] and math.isfinite(given[entry]):
                    for j in range(0 if bent else nz):
                        t.bend[0, j, :] = 0.0
                    t.bend[0, row - curvature, column], bent = given[entry], True
            elif row > nz:
                qp.patterns[terms.rows[i, row - nz - 1], column] = given[entry]
            elif with_hessian:
                qp.hessian[k, row - 1, column] += given[entry]
        if bent:
            add_convex_part(qp.hessian[k], t.bend[0], t.bend[1])


@routine
def read_adjoint(t: Iterate, terms: Terms) -> None:
    """Add the true gradient of cost − μᵀh, and take back the stale Jacobian's part in it."""
    for i in range(len(terms.rows) if terms.adjoint else 0):
        gradient = t.qp.gradient[terms.first + i]
        add(gradient, 1.0, terms.results[i, 1 + terms.rows.shape[1] :])
        for row in terms.rows[i]:
            add(gradient, t.multipliers[row], t.qp.patterns[row])
