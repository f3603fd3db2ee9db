"""acados' real-time iteration on a `Loop`, from the build that ACADOS_SOURCE_DIR names."""

import ctypes
import hashlib
import os
import sys
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path

import casadi as ca
import numpy as np

from benchmarks.nonlinear_dynamics import runge_kutta

_BUILT = Path("build/acados").absolute()
_MOST_DISCRETE_STATES = 25
"""A larger model's whole interval takes too long to compile."""
_FAR = 1e5


def is_built():
    return bool(os.environ.get("ACADOS_SOURCE_DIR"))


@cache
def _interface():
    root = Path(os.environ["ACADOS_SOURCE_DIR"])
    for name in ("blasfeo", "hpipm", "daqp", "acados"):
        ctypes.CDLL(str(root / f"lib/lib{name}.so"))
    sys.path.append(str(root / "interfaces/acados_template"))
    import acados_template

    return acados_template


def _describe(loop, integrator, qp_solver):
    p, ocp = loop.problem, _interface().AcadosOcp()
    model, cost, options = ocp.model, ocp.cost, ocp.solver_options
    model.x, model.u = x, u = ca.SX.sym("x", p.nx), ca.SX.sym("u", p.nu)
    if integrator == "ERK":
        model.f_expl_expr, options.sim_method_num_steps = loop.dynamics()(x, u), p.substeps
    else:
        model.disc_dyn_expr = ca.cse(runge_kutta(loop.dynamics(), p.dt, p.substeps)(x, u))
    options.N_horizon, options.tf = p.horizon, p.dt * p.horizon
    options.cost_scaling, weights = np.ones(p.horizon + 1), np.r_[np.diag(p.Q), np.diag(p.R)]
    cost.cost_type = cost.cost_type_e = "LINEAR_LS"
    cost.W, cost.W_e = np.diag(2 * weights), 2 * np.array(p.P)
    cost.Vx, cost.Vu = np.hsplit(np.eye(p.nx + p.nu), [p.nx])
    cost.Vx_e, cost.yref, cost.yref_e = np.eye(p.nx), np.r_[p.x_ref[0], [0] * p.nu], +p.x_ref[0]
    _add_limits(ocp, p, loop.x0)
    options.nlp_solver_type, options.integrator_type = "SQP_RTI", integrator
    options.qp_solver, options.hpipm_mode, options.qp_solver_iter_max = qp_solver, "SPEED", 1000
    options.qp_solver_warm_start, options.nlp_solver_warm_start_first_qp = 1, "DAQP" in qp_solver
    ocp.code_gen_options.ext_fun_compile_flags = "-O2 -march=native -fno-math-errno"
    given = repr((loop.title, integrator, qp_solver, Path(__file__).read_text()))
    model.name = ocp.name = f"m{hashlib.sha256(given.encode()).hexdigest()[:12]}"
    ocp.code_gen_options.code_export_directory = str(_BUILT / model.name)
    ocp.code_gen_options.json_file = str(_BUILT / model.name / "ocp.json")
    return ocp


def _add_limits(ocp, p, x0):
    limits, x, u = ocp.constraints, ocp.model.x, ocp.model.u
    limits.x0, limits.idxbu, limits.lbu, limits.ubu = 0 * x0, np.arange(p.nu), +p.u_min, +p.u_max
    walls = np.flatnonzero(np.isfinite(p.x_min))
    for end in ("", "_e") if len(walls) else ():
        given = {"idxbx": walls, "idxsbx": np.arange(len(walls))}
        for key, value in (given | {"lbx": p.x_min[walls], "ubx": 0 * walls + 1e3}).items():
            setattr(limits, key + end, value)
        for key in ("Zl", "Zu", "zl", "zu"):
            setattr(ocp.cost, key + end, np.full(len(walls), 2 * p.soft_weight * (key[0] == "Z")))
    # As in our problem, a limit on the state alone holds from step 1, and any other up to N − 1.
    for end, with_input in (("_0", {True}), ("", {True, False}), ("_e", {False})):
        held = [c for c in p.constraints if bool(ca.depends_on(c.function(x, u), u)) in with_input]
        if held:
            setattr(ocp.model, f"con_h_expr{end}", ca.vertcat(*(c.function(x, u) for c in held)))
            setattr(limits, f"lh{end}", np.concatenate([c.lower for c in held]).clip(min=-_FAR))
            setattr(limits, f"uh{end}", np.concatenate([c.upper for c in held]).clip(max=_FAR))


def _solver(ocp):
    is_new = not any(Path(ocp.code_gen_options.code_export_directory).glob("libacados_ocp*.so"))
    with redirect_stdout(None):
        return _interface().AcadosOcpSolver(
            ocp, generate=is_new, build=is_new, verbose=False, check_reuse_possible=False
        )


def settings(loop):
    """Each one's name, and the function that starts it from a plan and gives its step."""
    N = loop.problem.horizon
    for integrator in ("ERK", "DISCRETE")[: 1 + (loop.problem.nx <= _MOST_DISCRETE_STATES)]:
        full = _solver(_describe(loop, integrator, "FULL_CONDENSING_DAQP"))
        yield f"{integrator}, DAQP", lambda plan, solver=full: _start(solver, plan)
        for blocks in (N, N // 2, N // 5):
            partial = _solver(_describe(loop, integrator, "PARTIAL_CONDENSING_HPIPM"))
            partial.update_qp_solver_cond_N(blocks)
            yield f"{integrator}, HPIPM in {blocks}", lambda plan, s=partial: _start(s, plan)


def _start(solver, plan):
    """Its times are its own `time_tot`. Neither Python nor the shift that it needs is counted."""
    last = [plan.states, plan.inputs]
    solver.reset()

    def run(phase):
        solver.options_set("rti_phase", phase)
        solver.solve()
        return solver.get_stats("time_tot")

    def step(x):
        for name, rows in zip("xu", last, strict=True):
            solver.set_flat(name, np.ascontiguousarray(rows).ravel())
        preparation = run(1)
        solver.set(0, "lbx", x)
        solver.set(0, "ubx", x)
        feedback = run(2)
        found = [solver.get_flat(n).reshape(rows.shape) for n, rows in zip("xu", last, strict=True)]
        last[:] = [np.r_[rows[1:], rows[-1:]] for rows in found]
        return found[1][0], (preparation, feedback)

    return step
