"""Faults on purpose, to see what the system does about them."""

import math
import threading
from dataclasses import replace

import numpy as np

from symmpc_ros.control import ControllerSettings, Plan


class Rehearsal:
    """Spoils `fault_ticks` ticks from `fault_start` on.

    A solver's fault strikes after the real step, so the controller's state does not depend on it.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self._fault, length = settings.fault, settings.fault_ticks
        if self._fault == "silence":
            # Silence only shows once the last measurement has gone stale.
            length += math.floor(settings.input_timeout_ns / settings.period_ns)
        self._ticks = range(settings.fault_start, settings.fault_start + length)
        self._over, self._has_stalled = threading.Event(), False

    @property
    def is_stalling(self) -> bool:
        return self._has_stalled and not self._over.is_set()

    def on_tick(self, tick: int) -> None:
        if tick >= self._ticks.stop:
            self.end_stall()

    def end_stall(self) -> None:
        self._over.set()

    def silences(self, tick: int) -> bool:
        """Whether the messages on their way to this tick are lost."""
        return self._fault == "silence" and tick in self._ticks

    def spoil(self, tick: int, plan: Plan) -> Plan:
        if tick not in self._ticks:
            return plan
        if self._fault == "crash":
            raise RuntimeError("a rehearsed crash")
        if self._fault == "stall":
            self._has_stalled = True
            self._over.wait()
        if self._fault == "nan":
            return replace(plan, commands=np.full_like(plan.commands, np.nan))
        return plan
