"""Time the steps of a closed loop: ours, and each peer's at its best setting.

A step is the solver's update and its solve. Every solver sees the same steps. A peer gets the form,
the options and the loosest tolerance that are fastest while its first input stays within `ACCURACY`
of a tight PIQP solve on every step. Set-up is not timed for anyone.
"""

import itertools
import math
import time
from typing import NamedTuple

import numpy as np
import osqp
import piqp
import scipy.sparse as sp

from benchmarks.mpc_qp import FORMS, MpcQp
from symmpc_ros.solvers import AdmmSolver

ACCURACY = 1e-5
PIQP_FACTORISATIONS = ("sparse_ldlt", "sparse_ldlt_ineq_cond")


class Piqp:
    """It has no warm start."""

    tolerances = 10.0 ** -np.arange(5, 12)

    def __init__(self, form, factorisation):
        qp, self._solver, self.form = form.qp, piqp.SparseSolver(), form
        self._solver.settings.kkt_solver = getattr(piqp.KKTSolver, factorisation)
        P, A, G = (sp.csc_matrix(matrix) for matrix in (qp.P, qp.A, qp.G))
        self._solver.setup(P, qp.q, A, qp.b, G, None, qp.h, qp.lower, qp.upper)

    def begin(self, tolerance, _time_limit):
        settings = self._solver.settings
        settings.max_iter = 50
        settings.eps_abs = settings.eps_duality_gap_abs = tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = 1e-3 * tolerance

    def step(self, q, b):
        started = time.perf_counter()
        self._solver.update(c=q, b=b)
        self._solver.solve()
        return time.perf_counter() - started, self._solver.result.x.copy()


class Osqp:
    """It starts from its last solution, as it is or one step on, and keeps its adapted ρ."""

    tolerances = 10.0 ** -np.arange(3, 9)

    def __init__(self, form, polishing, shifts):
        qp, self.form, self._polishing, self._shifts = form.qp, form, polishing, shifts
        bounded = np.isfinite(qp.lower) | np.isfinite(qp.upper)
        self._rows = sp.vstack([qp.A, qp.G, sp.identity(len(qp.q), format="csr")[bounded]])
        self._lower = np.r_[qp.b, np.full(len(qp.h), -np.inf), qp.lower[bounded]]
        self._upper = np.r_[qp.b, qp.h, qp.upper[bounded]]

    def begin(self, tolerance, time_limit):
        qp, self._solver, self._last = self.form.qp, osqp.OSQP(), None
        started = time.perf_counter()
        self._solver.setup(
            sp.csc_matrix(sp.triu(qp.P)), qp.q, sp.csc_matrix(self._rows), self._lower, self._upper,
            eps_abs=tolerance, eps_rel=tolerance, polishing=self._polishing, check_termination=10,
            max_iter=10**6, verbose=False,
        )  # fmt: skip
        # It counts its set-up against its time limit.
        self._solver.update_settings(time_limit=time_limit + time.perf_counter() - started)

    def step(self, q, b):
        self._lower[: len(b)] = self._upper[: len(b)] = b
        guess = self.form.shifted(self._last) if self._shifts and self._last is not None else None
        started = time.perf_counter()
        self._solver.update(**({"q": q} if q.any() else {}), l=self._lower, u=self._upper)
        if guess is not None:
            self._solver.warm_start(x=guess)
        self._last = self._solver.solve(raise_error=False).x
        return time.perf_counter() - started, self._last


class Setting(NamedTuple):
    kind: type
    form: int
    options: tuple
    loosest: float = 1.0


SETTINGS = [
    Setting(kind, form, options)
    for kind, choices in ((Piqp, [PIQP_FACTORISATIONS]), (Osqp, [(False, True), (True, False)]))
    for form in range(len(FORMS))
    for options in itertools.product(*choices)
]


def compare(problem, steps, *, settings=SETTINGS, repeats=3, give_up=3.0):
    """Mean seconds of a warm step by solver, our iterations, our error, and the best settings.

    Each step is (x0, what to update). The first only warms up. A setting is dropped once it has
    taken `give_up` times as long as the fastest peer.
    """
    forms = [MpcQp(problem, form) for form in FORMS]
    vectors = {form: [form.vectors(x0, **changes) for x0, changes in steps] for form in forms}
    tight = Piqp(forms[0], PIQP_FACTORISATIONS[0])
    tight.begin(1e-12, None)
    truth = [forms[0].qp.inputs(tight.step(*step)[1])[0] for step in vectors[forms[0]]]

    def run(peer, tolerance, budget, accuracy=ACCURACY):
        """Infinite if it is too slow, NaN if it is not accurate."""
        peer.begin(tolerance, min(budget, 1e6))
        times = []
        for step, wanted in zip(vectors[peer.form], truth, strict=True):
            seconds, solution = peer.step(*step)
            times.append(seconds)
            if sum(times[1:]) > budget or seconds > budget:
                return math.inf
            if (
                len(times) > 1
                and not np.abs(peer.form.qp.inputs(solution)[0] - wanted).max() <= accuracy
            ):
                return math.nan
        return np.mean(times[1:])

    best, winners, fastest = {}, {}, math.inf
    for setting in settings:
        peer = setting.kind(forms[setting.form], *setting.options)
        budget = max(give_up * fastest * len(steps), 2.0)
        for tolerance in peer.tolerances[peer.tolerances <= setting.loosest]:
            if not math.isnan(seconds := run(peer, tolerance, budget)):
                name, fastest = setting.kind.__name__.upper(), min(fastest, seconds)
                if seconds < best.get(name, (math.inf,))[0]:
                    best[name] = seconds, peer, tolerance
                    winners[name] = setting._replace(loosest=100 * tolerance)
                break

    solver, seconds = AdmmSolver(problem), {name: [] for name in ("ours", "cold", "PIQP", "OSQP")}
    # In turns, so that a slow spell of the machine falls on all alike.
    for _ in range(repeats):
        for name, (_, peer, tolerance) in best.items():
            seconds[name].append(run(peer, tolerance, math.inf, math.inf))
        for name in ("cold", "ours"):
            results = [
                _our_step(solver, *step, cold=name == "cold" or step is steps[0]) for step in steps
            ][1:]
            seconds[name].append(np.mean([elapsed for elapsed, _ in results]))
    error = max(np.abs(s.inputs[0] - u).max() for (_, s), u in zip(results, truth[1:], strict=True))
    medians = {name: np.median(values) if values else math.inf for name, values in seconds.items()}
    return (
        medians,
        np.mean([solution.iterations for _, solution in results]),
        error,
        [*winners.values()],
    )


def _our_step(solver, x0, changes, *, cold):
    if cold:
        solver.reset()
    started = time.perf_counter()
    if changes:
        solver.update(**changes)
    solution = solver.solve(x0)
    return time.perf_counter() - started, solution
