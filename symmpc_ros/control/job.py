"""A job ties a controller to its simulated plant, and says how a run is judged and drawn."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from symmpc_ros.control.controller import Controller
from symmpc_ros.control.plant import Plant
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.settings import ControllerSettings, SimulatorSettings
from symmpc_ros.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Job(ABC):
    name: str
    controller_node: str
    simulator_node: str
    controller_settings: type[ControllerSettings]
    simulator_settings: type[SimulatorSettings]
    member_parameter = ""
    """If a run has a fleet of controllers: the parameter that numbers them, from 1."""
    agreed: tuple[str, ...] = ()
    """More parameters that the controllers and their simulator must share."""
    figure_height = 7.0

    def members(self, settings: Any) -> list[str]:
        """The namespace of each controller, given either node's settings."""
        return [""]

    def member_settings(self, settings: Any, member: str) -> Any:
        number = member.rpartition("_")[2]
        return replace(settings, **{self.member_parameter: int(number)}) if member else settings

    def check(self, controller: Any, simulator: Any) -> None:
        """Raise `InputError` if these settings cannot make a run together."""
        members = f"{self.member_parameter}s" if self.member_parameter else "controller"
        for names, who in ((("period", "use_sim_time"), "controller"), (self.agreed, members)):
            for name in names:
                if getattr(controller, name) != getattr(simulator, name):
                    raise InputError(f"{name} must be the same for the {who} and the simulator")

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


class FleetJob(Job):
    """A controller for each member. The plural of `member_parameter` counts them."""

    def members(self, settings: Any) -> list[str]:
        kind = self.member_parameter
        own, count = getattr(settings, kind, 0), getattr(settings, f"{kind}s")
        return [f"{kind}_{n}" for n in ([own] if own else range(1, count + 1))]

    def check(self, controller: Any, simulator: Any) -> None:
        super().check(controller, simulator)
        if getattr(controller, kind := self.member_parameter):
            raise InputError(f"{kind} picks one node for a real plant; a simulation runs them all")
