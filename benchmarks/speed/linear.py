"""`LinearSolver` on its defaults, beside DAQP, HPIPM, PIQP and OSQP."""

from time import perf_counter

import numpy as np

from benchmarks.speed.hpipm import hpipm_settings
from benchmarks.speed.linear_peers import daqp_settings, osqp_settings, piqp_settings
from benchmarks.speed.linear_problems import loops
from benchmarks.speed.race import OURS, Race, Setting, closed_loops
from symmpc_ros.solvers import LinearSolver


def ours(loop):
    solver = LinearSolver(loop.problem())

    def start(_tolerance):
        solver.reset()
        solver.update(x_ref=loop.steps[0][1])

        def step(k):
            x0, reference = loop.steps[k]
            is_new = k and (reference != loop.steps[k - 1][1]).any()
            began = perf_counter()
            if is_new:
                solver.update(x_ref=reference)
            inputs = solver.solve(x0).inputs
            return perf_counter() - began, inputs[0]

        return step

    return Setting(OURS, start)


def race(loop):
    tight = next(piqp_settings(loop)).start(1e-11)
    truth = [tight(k)[1] for k in range(len(loop.steps))]
    peers = (daqp_settings, hpipm_settings, piqp_settings, osqp_settings)
    settings = (setting for peer in peers for setting in peer(loop))
    seconds = closed_loops(ours(loop), settings, truth, 1.0)
    binding = f"{loop.binding} of {len(loop.steps)}"
    return Race("Linear", loop.title, seconds, {"Steps that bind": binding})


def races(seed):
    return map(race, loops(np.random.default_rng(seed)))
