"""A platoon's log as arrays by vehicle, for the summary and the report."""

import math

import numpy as np

from symmpc_ros.apps.platoon.command import Command
from symmpc_ros.apps.platoon.formulation import platoon_of
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.core.checks import Array


class RunFigures:
    """Without a simulator, the motion is what the recorded vehicles measured and commanded."""

    def __init__(self, log: RunLog) -> None:
        self._log, self._step_time = log, log.controller_settings.step_time
        by_member: dict[str, list[TickRecord]] = {}
        for tick in log.ticks:
            if (
                len(tick.signals.get("motion", ())) == 3
                and len(tick.signals.get("counts", ())) == 4
            ):
                by_member.setdefault(tick.member, []).append(tick)
        self.members = sorted(by_member, key=lambda name: (len(name), name))
        ticks = [by_member[member] for member in self.members]
        self._start = (log.states or log.ticks)[0].stamp / 1e9
        self.times = log.truth("positions")[0]
        if log.states:
            self.positions, self.speeds, self.inputs = (
                log.truth(name)[1] for name in ("positions", "speeds", "inputs")
            )
        else:
            self.times = np.unique([log.seconds(tick.stamp) for tick in log.ticks])
            columns = [self._motion(own) for own in ticks] or [
                np.full((len(self.times), 4), math.nan)
            ]
            self.positions, self.speeds, _, self.inputs = np.transpose(columns, (2, 1, 0))
        self.targets = (
            self._motion(ticks[-1])[:, 2] if ticks else np.full(len(self.times), math.nan)
        )
        first, last = (self._step_of(self._start + time) for time in self.times[[0, -1]])
        self.step_times = np.arange(first, last + 1) * self._step_time - self._start
        self.counts = np.zeros((len(self.step_times), 4))
        """For each step: events, bytes sent, vehicles off their plans, and emergency stops."""
        for own in ticks:
            steps = np.clip([self._step_of(t.stamp / 1e9) - first for t in own], 0, last - first)
            added = np.diff([np.zeros(4), *(tick.signals["counts"] for tick in own)], axis=0)
            np.add.at(self.counts, steps, np.maximum(added, 0))

    def cost(self) -> float:
        """The stage costs of the true motion, from the first mission's start, about its target."""
        platoon, times = platoon_of(self._log.controller_settings), self.step_times[1:-1]
        at = np.searchsorted(self.times, times - 1e-6)
        targets = self.targets[np.searchsorted(self.times, times + self._step_time / 2)]
        at, targets = at[np.isfinite(targets)], targets[np.isfinite(targets)]
        errors = self.positions[at] + platoon.offsets - targets[:, None]
        x = np.stack([errors, self.speeds[at]], axis=2).reshape(len(at), platoon.problem.nx)
        u = self.inputs[at + 1]
        return float(np.vdot(x @ platoon.problem.Q, x) + np.vdot(u @ platoon.problem.R, u))

    def _step_of(self, time: float) -> int:
        return int(time / self._step_time + 1e-3)

    def _motion(self, ticks: list[TickRecord]) -> Array:
        """Position, speed, target and input, each held from a tick to the next."""
        rows = [[math.nan] * 4] + [
            [
                *t.signals["motion"],
                Command.from_vector(t.command).input if len(t.command) else math.nan,
            ]
            for t in ticks
        ]
        stamps = [self._log.seconds(tick.stamp) for tick in ticks]
        return np.array(rows)[np.searchsorted(stamps, self.times, side="right")]
