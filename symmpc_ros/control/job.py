"""A job ties a controller to its simulated plant, and says how a run is judged and drawn."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symmpc_ros.control.controller import Controller
from symmpc_ros.control.plant import Plant
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.settings import ControllerSettings, SimulatorSettings
from symmpc_ros.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Job(ABC):
    """Register one in the entry-point group `symmpc_ros.jobs`, or name it as `file.py:Class`.

    It needs a `name`, a controller and its topics. With a plant it can be simulated too.
    """

    name: str
    controller_node: str
    """By default NAME_controller."""
    simulator_node: str
    """By default NAME_simulator."""
    controller_settings: type[ControllerSettings] = ControllerSettings
    simulator_settings: type[SimulatorSettings] = SimulatorSettings
    scenario: Path | None = None
    """The file that `symmpc run NAME` takes."""
    spec_source = ""
    """`module:name` of what `controller_spec` gives, so that ROS is imported only for a node."""
    bridges: Mapping[str, str] = {}
    """`module:Class` of each further node, by its name, such as one that connects a device."""
    source = ""
    """Set by the registry: how another process finds this job. Empty for the package's own."""
    member_parameter = ""
    """If a run has a fleet of controllers: the parameter that numbers them, from 1."""
    agreed: tuple[str, ...] = ()
    """More parameters that the controllers and their simulator must share."""
    figure_height = 7.0

    def __init_subclass__(cls) -> None:
        for role in ("controller", "simulator"):
            if "name" in vars(cls) and f"{role}_node" not in vars(cls):
                setattr(cls, f"{role}_node", f"{cls.name}_{role}")

    def controller_spec(self) -> Any:
        """The `ControllerSpec` with its topics. The name, settings and controller are the job's."""
        if not self.spec_source:
            raise InputError(f"the job '{self.name}' has no topics: give it a controller_spec")
        return _imported(self.spec_source)

    def make_bridge(self, name: str) -> Any:
        return _imported(self.bridges[name])()

    def members(self, settings: Any) -> list[str]:
        """The namespace of each controller, given either node's settings."""
        return [""]

    def member_settings(self, settings: Any, member: str) -> Any:
        number = member.rpartition("_")[2]
        return replace(settings, **{self.member_parameter: int(number)}) if member else settings

    def check(self, controller: Any, simulator: Any) -> None:
        """Raise `InputError` if these settings cannot make a run together."""
        members = f"{self.member_parameter}s" if self.member_parameter else "controller"
        timing = ("period", "use_sim_time", "commands_per_period")
        for names, who in ((timing, "controller"), (self.agreed, members)):
            for name in names:
                if getattr(controller, name) != getattr(simulator, name):
                    raise InputError(f"{name} must be the same for the {who} and the simulator")

    @abstractmethod
    def make_controller(self, settings: Any) -> Controller:
        """Raises `InputError` for settings or files that cannot be used."""

    def make_plant(self, settings: Any) -> Plant:
        """Likewise."""
        raise InputError(f"the job '{self.name}' has no simulated plant; run it with --no-sim")

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        """Whether a simulated run reached its goal, and the job's own figures.

        By default it has, if it ended before its last step, as the plant was `at_goal`.
        """
        return log.states[-1].step < log.simulator_settings.steps, {}

    def draw(self, log: RunLog, figure: "Figure") -> None:
        """Plot the trajectories against their limits, and the commands."""
        records = log.states or log.ticks
        names = list(dict.fromkeys(name for record in records for name in record.signals))[:5]
        panels = {name: (log.truth if log.states else log.reported)(name) for name in names}
        for place, (title, series) in enumerate({**panels, "commands": log.commands()}.items(), 1):
            axes = figure.add_subplot(len(panels) // 2 + 1, min(len(panels) + 1, 2), place)
            axes.plot(*series)
            axes.set(title=title, xlabel="time, s")

    def film(self, log: RunLog) -> bytes | None:
        """An animated GIF for the report, if the job has one."""
        return None


def _imported(source: str) -> Any:
    module, _, name = source.partition(":")
    return getattr(import_module(module), name)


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
