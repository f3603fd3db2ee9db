"""The method's Python side: its settings, its threads, and the solution."""

import math
import os
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.battery.exact import limit_name
from symmpc_ros.apps.battery.screened import audit, iteration, plan
from symmpc_ros.apps.battery.screened.pack import Pack
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import direct
from symmpc_ros.solvers.linear.admm import Admm, allowed_gap
from symmpc_ros.solvers.qp import outcomes
from symmpc_ros.solvers.solution import Residuals, Solution, Violation

if TYPE_CHECKING:
    from symmpc_ros.apps.battery.solver import Storage

LONGEST_HORIZON = 100
PATIENCE = 400
_MOST_AUDITS = 4
_MOST_THREADS = 4
_CHUNKS_FOR_A_THREAD = 2


class Screened:
    def __init__(
        self, cells: int, gain: float, effort_weight: float, horizon: int,
        limits: tuple[float, float], storage: "Storage | None", soft_weight: float,
        tolerance: float,
    ) -> None:  # fmt: skip
        self._pack = p = Pack.of(cells, int(storage is not None), horizon)
        p.gain, p.effort, p.softness = gain, effort_weight / gain**2, 1 / soft_weight
        (p.low, p.high), p.capacity_ratio = limits, 1.0
        if storage:
            p.storage_low, p.storage_high = storage.soc_min, storage.soc_max
            p.capacity_ratio, p.storage_weight = storage.capacity_ratio, storage.weight
            p.target = storage.target
        p.coupling = p.storage_weight / p.capacity_ratio**2 - 1 / cells
        # The mean of the least curvature and the greatest, which grows with the steps left.
        left = np.arange(horizon, 0, -1)
        p.penalties[:] = np.sqrt((p.effort + 0.25) * (p.effort + 0.8 * horizon * left))
        self._audit, self._tolerance = audit.Audit.of(p), tolerance
        self._gap = allowed_gap(tolerance, effort_weight)
        self._shapes = (horizon, cells), (horizon + 1, cells + p.stored)
        a, table, chunks = self._audit, np.empty((1, 1)), len(self._audit.findings)
        self._begin = direct(iteration.begin, p, table[0], False)
        self._iterate = direct(iteration.iterate, p, 0, 0, 0.0, 0.0)
        self._write_sums = direct(plan.write_sums, a, table)
        self._write_chunks = direct(plan.write_chunks, a, table, table, 0, 0)
        self._judge = direct(audit.judge, a, table, 0.0, 0.0)
        threads = max(min(os.cpu_count() or 1, _MOST_THREADS, chunks // _CHUNKS_FOR_A_THREAD), 1)
        ends = [chunks * thread // threads for thread in range(threads + 1)]
        self._shares, self._warm = list(pairwise(ends)), False

    def reset(self) -> None:
        self._warm = False

    def solve(self, x0: Array, deadline: float, limit: int, started: float) -> Solution:
        """Any status but SOLVED asks for another method, if there is room for one."""
        p, done, tolerance = self._pack, 0, self._tolerance
        inputs, states = np.empty(self._shapes[0]), np.empty(self._shapes[1])
        self._begin(p, x0, self._warm)
        for _ in range(_MOST_AUDITS):
            outcome, done = self._iterate(p, done, min(limit, PATIENCE), deadline, tolerance)
            self._write(inputs, states)
            passed, cost, excess, residuals = self._judge(self._audit, states, *self._gap)
            breaks = excess > self._tolerance * p.gain
            if (passed and (p.softness or not breaks)) or outcome != outcomes.OPTIMAL:
                break
            outcome, tolerance = outcomes.FAILED, tolerance / 30
        solved, finite = outcome == outcomes.OPTIMAL, math.isfinite(cost)
        self._warm = solved or (finite and outcome != outcomes.FAILED and not p.limits.size[0])
        if not finite:
            inputs[:], states[:], cost, breaks = 0.0, x0, math.inf, False
        return Solution.quickly(
            status=outcomes.STATUSES[outcome], inputs=inputs, states=states, cost=cost,
            iterations=done, violation=self._worst_violation(states) if breaks else None,
            method=Admm.name, measured=Residuals(*residuals) if solved else None,
            solve_time=time.monotonic() - started,
        )  # fmt: skip

    def _write(self, inputs: Array, states: Array) -> None:
        given, (own, *others) = (self._audit, inputs, states), self._shares
        self._write_sums(self._audit, states)
        if not others:
            return self._write_chunks(*given, *own)
        with ThreadPoolExecutor(len(others)) as threads:
            started = [threads.submit(self._write_chunks, *given, *share) for share in others]
            self._write_chunks(*given, *own)
            for share in started:
                share.result()
        return None

    def _worst_violation(self, states: Array) -> Violation:
        p, (cells, stored) = self._pack, np.hsplit(states[1:], [self._pack.cells])
        candidates = [(cells, 0, p.low, p.high), (stored, p.cells, p.storage_low, p.storage_high)]
        worst = []
        for charges, first, low, high in candidates[: 1 + p.stored]:
            for at in (charges.argmin(), charges.argmax()):
                step, place = divmod(int(at), charges.shape[1])
                value = float(charges[step, place])
                worst.append(
                    (max(low - value, value - high), first + place, step + 1, value > high)
                )
        amount, place, step, upper = max(worst)
        return Violation.of(*limit_name(p.cells, place, upper), step, amount, p.softness > 0)
