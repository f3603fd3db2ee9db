"""A job ties a controller to its simulated plant, and says how a run is judged and drawn."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.control.controller import Controller
from symmpc_ros.control.plant import Plant, PlantRecord
from symmpc_ros.control.settings import ControllerSettings, SimulatorSettings
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False)
class RunLog:
    """A run, whether it was simulated, watched over DDS or read from a bag."""

    job: "Job"
    controller_settings: Any
    simulator_settings: Any
    """None for a run on a real plant, which has no true states either."""
    ticks: list[TickRecord] = field(default_factory=list)
    states: list[PlantRecord] = field(default_factory=list)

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

    def seconds(self, stamp: int) -> float:
        """The time since the plant started, or else since the first tick."""
        return (stamp - (self.states[0].stamp if self.states else self.ticks[0].stamp)) / 1e9

    def _series(self, points: list[tuple[int, Array | None]]) -> tuple[Array, Array]:
        known = [(self.seconds(stamp), value) for stamp, value in points if value is not None]
        values = np.array([value for _, value in known]) if known else np.zeros((0, 1))
        return np.array([time for time, _ in known]), values


class Job(ABC):
    name: str
    controller_node: str
    simulator_node: str
    controller_settings: type[ControllerSettings]
    simulator_settings: type[SimulatorSettings]
    member_parameter = ""
    """If a run has a fleet of controllers: the parameter that numbers them, from 1."""
    figure_height = 7.0

    def members(self, settings: Any) -> list[str]:
        """The namespace of each controller, given either node's settings."""
        return [""]

    def member_settings(self, settings: Any, member: str) -> Any:
        number = member.rpartition("_")[2]
        return replace(settings, **{self.member_parameter: int(number)}) if member else settings

    def check(self, controller: Any, simulator: Any) -> None:
        """Raise `InputError` if these settings cannot make a run together."""
        for name in ("period", "use_sim_time"):
            if getattr(controller, name) != getattr(simulator, name):
                raise InputError(f"{name} must be the same for the controller and the simulator")

    @abstractmethod
    def make_controller(self, settings: Any) -> Controller:
        """Raises `InputError` for settings or files that cannot be used."""

    @abstractmethod
    def make_plant(self, settings: Any) -> Plant:
        """Likewise."""

    @abstractmethod
    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        """Whether a simulated run reached its goal, and the job's own figures."""

    @abstractmethod
    def draw(self, log: RunLog, figure: "Figure") -> None:
        """Plot the trajectories against their limits, and the commands."""
