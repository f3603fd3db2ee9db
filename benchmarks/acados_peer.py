"""acados' real-time iteration in each of its settings. It runs in a Python of its own."""

import json
import os
import sys
from pathlib import Path
from time import perf_counter

import acados
import casadi as ca
import numpy as np

from benchmarks.nonlinear_dynamics import MODELS
from benchmarks.nonlinear_loop import Case, closed_loop


def describe(case, name, qp_solver, blocks):
    from acados.acados_template import AcadosOcp

    ocp, (nx, nu) = AcadosOcp(), (len(case.Q), len(case.R))
    model, cost, limits, options = ocp.model, ocp.cost, ocp.constraints, ocp.solver_options
    model.name, model.x, model.u = name, ca.SX.sym("x", nx), ca.SX.sym("u", nu)
    model.xdot, model.f_expl_expr = ca.SX.sym("rate", nx), MODELS[case.name]()(model.x, model.u)
    ocp.dims.N, options.tf, ocp.code_export_directory = case.horizon, case.dt * case.horizon, name
    # acados halves its costs, and multiplies those of a stage by its length.
    weights = np.r_[np.diag(case.Q), np.diag(case.R)]
    cost.W, cost.W_e = np.diag(2 / case.dt * weights), 2 * np.array(case.Q)
    cost.Vx, cost.Vu, cost.Vx_e = np.eye(nx + nu, nx), np.eye(nx + nu, nu, -nx), np.eye(nx)
    cost.yref, cost.yref_e = np.r_[case.x_ref, np.zeros(nu)], np.array(case.x_ref)
    limits.x0, limits.idxbu = np.array(case.x0), np.arange(nu)
    limits.lbu, limits.ubu = -np.array(case.u_max), np.array(case.u_max)
    if len(walls := np.flatnonzero(np.isfinite(case.x_min))):
        for end, length in (("", case.dt), ("_e", 1.0)):
            given = {"idxbx": walls, "idxsbx": np.arange(len(walls))}
            given |= {"lbx": np.array(case.x_min)[walls], "ubx": np.full(len(walls), 1e3)}
            for key, value in given.items():
                setattr(limits, key + end, value)
            for key in ("Zl", "Zu", "zl", "zu"):
                weight = 2 * case.soft_weight / length * (key[0] == "Z")
                setattr(cost, key + end, np.full(len(walls), weight))
    options.nlp_solver_type, options.integrator_type = "SQP_RTI", "ERK"
    options.sim_method_num_steps, options.qp_solver = case.substeps, qp_solver
    options.qp_solver_warm_start, options.qp_solver_iter_max = 1, 1000
    options.qp_solver_cond_N, options.hpipm_mode = blocks, "SPEED"
    return ocp


def measure(case, name, qp_solver, blocks):
    from acados.acados_template import AcadosOcpSolver

    AcadosOcpSolver.generate(describe(case, name, qp_solver, blocks), json_file=f"{name}.json")
    # Its Cython interface is the quicker one, but the wheel keeps that elsewhere than its sources.
    makefile, sources = Path(name, "Makefile"), "$(INCLUDE_PATH)/../interfaces/acados_template"
    makefile.write_text(makefile.read_text().replace(sources, str(Path(acados.DIR).parent)))
    AcadosOcpSolver.build(name, with_cython=True, verbose=False)
    solver, N = AcadosOcpSolver.create_cython_solver(f"{name}.json"), case.horizon
    last = []

    def place(states, inputs):
        for k, x in enumerate(states):
            solver.set(k, "x", np.array(x))
        for k, u in enumerate(inputs):
            solver.set(k, "u", np.array(u))

    def start():
        place(case.states, case.inputs)
        last.clear()

    def step(x):
        """It needs a shift as we do, which is not counted in its time."""
        if last:
            states = [solver.get(min(k + 1, N), "x") for k in range(N + 1)]
            place(states, [solver.get(min(k + 1, N - 1), "u") for k in range(N)])
        last.append(x)
        solver.options_set("rti_phase", 1)
        began = perf_counter()
        solver.solve()
        prepared = perf_counter()
        solver.options_set("rti_phase", 2)
        measured = perf_counter()
        solver.set(0, "lbx", x)
        solver.set(0, "ubx", x)
        solver.solve()
        u = solver.get(0, "u")
        return u, [prepared - began, perf_counter() - measured]

    return closed_loop(case, start, step)


def main():
    """The arguments are the case's file and the results'. It builds in the working folder."""
    os.environ.update(
        ACADOS_SOURCE_DIR=acados.DIR,
        TERA_PATH=acados.TERA_PATH,
        ACADOS_PYTHON_INTERFACE_PATH=acados.TEMPLATE_DIR,
    )
    case = Case(**json.loads(Path(sys.argv[1]).read_text()))
    N, results = case.horizon, {}
    settings = {
        "qpOASES": ("FULL_CONDENSING_QPOASES", N),
        "HPIPM, dense": ("FULL_CONDENSING_HPIPM", N),
    }
    settings |= {f"HPIPM, {n} blocks": ("PARTIAL_CONDENSING_HPIPM", n) for n in (N, N // 2, N // 5)}
    for number, (label, setting) in enumerate(settings.items()):
        results[label] = measure(case, f"{case.name}{number}", *setting)
    Path(sys.argv[2]).write_text(json.dumps(results))


if __name__ == "__main__":
    main()
