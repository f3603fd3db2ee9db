"""One closed loop for every solver, on a heavier plant."""

from dataclasses import dataclass
from time import monotonic

import numpy as np

from benchmarks.nonlinear_dynamics import HEAVIER, MODELS, runge_kutta


@dataclass
class Case:
    name: str
    dt: float
    horizon: int
    substeps: int
    Q: list
    R: list
    u_max: list
    x_min: list
    soft_weight: float
    x_ref: list
    x0: list
    steps: int
    states: list
    """This and the next are the converged first plan, from which every solver starts."""
    inputs: list


def closed_loop(case, start, step, seconds=4.0, periods_per_step=1):
    """The cost, and each step's least times. `step(x)` gives the input and a list of times."""
    period = case.dt / periods_per_step
    plant = runge_kutta(MODELS[case.name](**HEAVIER[case.name]), period, 20)
    Q, R, states, cost, times = np.array(case.Q), np.array(case.R), [np.array(case.x0)], 0.0, []
    start()
    for _ in range(case.steps * periods_per_step):
        u, error = step(x := states[-1])[0], states[-1] - case.x_ref
        excess = np.maximum(case.x_min - x, 0)
        soft = case.soft_weight * excess @ excess if excess.any() else 0.0
        cost += (error @ Q @ error + u @ R @ u + soft) / periods_per_step
        states.append(plant(x, u).full().ravel())
    # Again on those states, so that the plant's work does not cool the caches.
    end = monotonic() + seconds
    while len(times) < 2 or monotonic() < end:
        start()
        times.append([step(x)[1] for x in states[:-1]])
    return float(cost), np.min(times, axis=0).tolist()
