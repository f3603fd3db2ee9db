"""All that is known of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from symmpc_ros.control.plant import PlantRecord
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.core.checks import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Judge(Protocol):
    """What a summary and a report ask of a run's job."""

    controller_node: str
    simulator_node: str
    figure_height: float

    def judge(self, log: "RunLog") -> tuple[bool, Mapping[str, float | None]]: ...

    def draw(self, log: "RunLog", figure: "Figure") -> None: ...

    def film(self, log: "RunLog") -> bytes | None: ...


@dataclass(eq=False)
class RunLog:
    """The record of a run, whether it was simulated, watched over DDS or read from a bag.

    The records of a long run are kept on disk, and are read as they are needed.

    Args:
        job: The job that was run.
        controller_settings: The controller's settings.
        simulator_settings: The simulator's settings, or None for a run on a real plant.
        ticks: A record of each tick of each controller.
        states: Records of the simulated plant, each with a `stamp` in nanoseconds, a `step` and the
            plant's `signals`. A run on a real plant has none.
    """

    job: Judge
    controller_settings: Any
    simulator_settings: Any
    ticks: Sequence[TickRecord] = field(default_factory=list)
    states: Sequence[PlantRecord] = field(default_factory=list)
    _start: int | None = field(default=None, init=False, repr=False)

    def truth(self, name: str) -> tuple[Array, Array]:
        """Return the history of one of the simulated plant's signals.

        Args:
            name: A key of `Plant.signals`.

        Returns:
            The seconds since the start, of shape (times,), and the values, of shape (times, size).
        """
        return self._series([(state.stamp, state.signals.get(name)) for state in self.states])

    def reported(self, name: str, member: str = "") -> tuple[Array, Array]:
        """Return the times and values of one of a controller's signals, in the form of `truth`.

        Args:
            name: A key of `Plan.signals`.
            member: The controller's namespace, if the run has several controllers.
        """
        ticks = (tick for tick in self.ticks if tick.member == member)
        return self._series([(tick.stamp, tick.signals.get(name)) for tick in ticks])

    def commands(self) -> tuple[Array, Array]:
        """Return the times and values of the published commands, in the form of `truth`."""
        return self._series(
            [(tick.stamp, tick.command if len(tick.command) else None) for tick in self.ticks]
        )

    def by_member(self) -> dict[str, list[TickRecord]]:
        """Return each controller's ticks by its namespace, in the order of the members' numbers."""
        names = sorted({tick.member for tick in self.ticks}, key=lambda name: (len(name), name))
        grouped: dict[str, list[TickRecord]] = {name: [] for name in names}
        for tick in self.ticks:
            grouped[tick.member].append(tick)
        return grouped

    def seconds(self, stamp: int) -> float:
        """Convert a stamp to seconds since the plant started, or else since the first tick.

        Args:
            stamp: The stamp of a tick or a state, in nanoseconds.
        """
        if self._start is None:
            self._start = (self.states or self.ticks)[0].stamp
        return (stamp - self._start) / 1e9

    def _series(self, points: list[tuple[int, Array | None]]) -> tuple[Array, Array]:
        known = [(self.seconds(stamp), value) for stamp, value in points if value is not None]
        values = np.array([value for _, value in known]) if known else np.zeros((0, 1))
        return np.array([time for time, _ in known]), values
