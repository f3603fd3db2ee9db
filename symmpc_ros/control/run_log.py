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
    """A run, whether it was simulated, watched over DDS or read from a bag."""

    job: Judge
    controller_settings: Any
    simulator_settings: Any
    """None for a run on a real plant, which has no true states either."""
    ticks: Sequence[TickRecord] = field(default_factory=list)
    states: Sequence[PlantRecord] = field(default_factory=list)
    """Of a long run, these two are kept on disk and read as they are needed."""
    _start: int | None = field(default=None, init=False, repr=False)

    def truth(self, name: str) -> tuple[Array, Array]:
        """Seconds since the start, and the values (times, size), of one of the plant's signals."""
        return self._series([(state.stamp, state.signals.get(name)) for state in self.states])

    def reported(self, name: str, member: str = "") -> tuple[Array, Array]:
        """The same for one of a controller's signals."""
        ticks = (tick for tick in self.ticks if tick.member == member)
        return self._series([(tick.stamp, tick.signals.get(name)) for tick in ticks])

    def commands(self) -> tuple[Array, Array]:
        """The same for the commands."""
        return self._series(
            [(tick.stamp, tick.command if len(tick.command) else None) for tick in self.ticks]
        )

    def by_member(self) -> dict[str, list[TickRecord]]:
        """Each controller's ticks, in the order of the members' numbers."""
        names = sorted({tick.member for tick in self.ticks}, key=lambda name: (len(name), name))
        grouped: dict[str, list[TickRecord]] = {name: [] for name in names}
        for tick in self.ticks:
            grouped[tick.member].append(tick)
        return grouped

    def seconds(self, stamp: int) -> float:
        """The time since the plant started, or else since the first tick."""
        if self._start is None:
            self._start = (self.states or self.ticks)[0].stamp
        return (stamp - self._start) / 1e9

    def _series(self, points: list[tuple[int, Array | None]]) -> tuple[Array, Array]:
        known = [(self.seconds(stamp), value) for stamp, value in points if value is not None]
        values = np.array([value for _, value in known]) if known else np.zeros((0, 1))
        return np.array([time for time, _ in known]), values
