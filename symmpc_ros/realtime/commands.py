"""The commands that have gone out, and the way from the last of them to the safe one."""

import math
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from symmpc_ros.control import Controller, ControllerSettings, Sample, SentCommand
from symmpc_ros.control.tick import Source, TickRecord
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array

_BACKLOG_BYTES = 100e6
_LONGEST_RAMP = 1000


class Commands:
    """Whatever the controller raises here counts as a refusal, so that no tick ends over it."""

    def __init__(self, controller: Controller, settings: ControllerSettings) -> None:
        self._controller, self._settings = controller, settings
        self._safe = checks.array("the safe command", controller.safe_command({}), (-1,)).copy()
        self.last, self.source, self._stamp = self._safe, Source.SAFE, 0
        self.count, self.braking = 0, controller.braking
        self._course = self._safe[None]
        self.backlog = int(np.clip(_BACKLOG_BYTES / (self._safe.nbytes + 1), 16, 10_000))
        self.unseen: deque[SentCommand] = deque(maxlen=self.backlog)
        """Those that no step has been told of."""

    def add(self, record: TickRecord) -> None:
        self._before = self.last, self.source, self._stamp, self.count
        self.last, self.source, self._stamp = record.command, record.source, record.stamp
        self.count = record.sequence + 1
        if record.stopping:
            self.forget_course()
        latency = 0.0 if self._settings.use_sim_time else record.latency
        times = record.stamp / 1e9, record.valid_until / 1e9
        self.unseen.append(SentCommand(*times, record.command, latency))

    def take_back(self) -> None:
        """The last one did not go out after all."""
        self.last, self.source, self._stamp, self.count = self._before
        self.unseen.pop()

    def course(self) -> Array:
        """From the last command to rest."""
        course = self._course
        if self.braking and course[0].tobytes() != self.last.tobytes():
            course = self._course = self.braking.course(self.last)
        return course

    def skip(self, periods: int) -> None:
        """A course goes on while periods pass without a tick."""
        if self.braking and periods:
            self.last = self.course()[: periods + 1][-1]

    def forget_course(self) -> None:
        """The plant may be moved before the next command, which must not pull it back."""
        if self.braking:
            self.last = self._safe

    def tell_instead(self, command: Array) -> None:
        """In a replay: the plant got this in place of the last one, so the next step hears that."""
        if command.shape == self.last.shape:
            self.unseen[-1] = replace(self.unseen[-1], value=command)

    def admits(self, command: Array) -> bool:
        try:
            return bool(self._controller.admits(command))
        except Exception:
            return False

    def halt(self, last: Array, latest: Mapping[str, Sample], now: float | None = None) -> Array:
        """The controller's safe command, or its last good one if it fails even at this."""
        with suppress(Exception):
            command = self._controller.safe_command_after(last, latest, now)
            if not (type(command) is np.ndarray and command.tobytes() == self._safe.tobytes()):
                self._safe = checks.array("", command, self._safe.shape).copy()
        return self._safe

    @property
    def has_rate_limits(self) -> bool:
        return (rates := self._rates()) is not None and bool(np.isfinite(rates).any())

    def toward_safe(self, latest: Mapping[str, Sample], stamp: int) -> Array:
        """As near to the safe command as the rate limits allow."""
        if self.braking:
            return np.asarray(self.course()[:2][-1])
        safe, period = self.halt(self.last, latest, stamp / 1e9), self._settings.period
        if (rates := self._rates()) is None:
            return safe
        # Bad input is answered at once, so the last command may be less than a period old.
        seconds = (stamp - self._stamp) / 1e9 if stamp >= self._stamp and self.count else period
        return np.asarray(np.clip(safe, *(self.last + min(max(seconds, 1e-300), period) * rates)))

    def ramp(self, start: Array, safe: Array) -> list[Array]:
        """The commands between these two, a period apart. One that would be too long is steeper."""
        if (rates := self._rates()) is None:
            return []
        moves, way = self._settings.period * rates, safe - start
        with np.errstate(all="ignore"):
            periods = np.nan_to_num(way / np.where(way > 0, moves[1], moves[0]), posinf=1e12)
        if (count := math.ceil(np.abs(periods).max(initial=0.0))) <= 1:
            return []
        steps = np.arange(1, min(count, _LONGEST_RAMP))[:, None] * max(count / _LONGEST_RAMP, 1)
        return list(np.clip(safe, start + steps * moves[0], start + steps * moves[1]))

    def _rates(self) -> Array | None:
        with suppress(Exception):
            if (given := self._controller.rate_limits()) is not None:
                rates = np.asarray(given, float).reshape(2, len(self._safe))
                return rates if (rates[0] <= rates[1]).all() else None
        return None
