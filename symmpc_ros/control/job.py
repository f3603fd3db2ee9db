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
    """A controller with its topics and simulated plant, and how a run is judged and drawn.

    Subclass it, and define `name`, `make_controller` and `controller_spec`. With `make_plant` it
    can be simulated too. Register it in the entry-point group `symmpc_ros.jobs`, or name it in a
    scenario as `file.py:Class`.
    """

    name: str
    """The name by which commands and scenarios refer to the job."""
    controller_node: str
    """The name of the controller's node, by default `NAME_controller`."""
    simulator_node: str
    """The name of the simulator's node, by default `NAME_simulator`."""
    controller_settings: type[ControllerSettings] = ControllerSettings
    """The class that declares the controller's parameters."""
    simulator_settings: type[SimulatorSettings] = SimulatorSettings
    """The class that declares the simulator's parameters."""
    scenario: Path | None = None
    """The file that `symmpc run NAME` takes."""
    spec_source = ""
    """The `module:name` of the `ControllerSpec`, so that ROS is imported only for a node."""
    bridges: Mapping[str, str] = {}
    """Further nodes, such as one that connects a device, each as `module:Class` by its name."""
    source = ""
    """Internal. How another process finds this job. The registry sets it for a user's job."""
    member_parameter = ""
    """If a run has a fleet of controllers, the parameter that numbers them from 1."""
    agreed: tuple[str, ...] = ()
    """The further parameters that must be equal for the controllers and their simulator."""
    figure_height = 7.0
    """The height of the report's figure, in inches."""

    def __init_subclass__(cls) -> None:
        for role in ("controller", "simulator"):
            if "name" in vars(cls) and f"{role}_node" not in vars(cls):
                setattr(cls, f"{role}_node", f"{cls.name}_{role}")

    def controller_spec(self) -> Any:
        """Return the `ControllerSpec` with the controller's topics. See `ControllerSpec.of`."""
        if not self.spec_source:
            raise InputError(f"the job '{self.name}' has no topics: give it a controller_spec")
        return _imported(self.spec_source)

    def make_bridge(self, name: str) -> Any:
        """Internal. Makes the node that `bridges` lists under this name."""
        return _imported(self.bridges[name])()

    def members(self, settings: Any) -> list[str]:
        """Return the namespace of each controller in a run. By default there is one, "".

        Args:
            settings: The settings of the controller or of the simulator.
        """
        return [""]

    def member_settings(self, settings: Any, member: str) -> Any:
        """Return the settings of one controller of a fleet, with its `member_parameter` set.

        Args:
            settings: The settings that all the controllers share.
            member: The controller's namespace, which ends in its number, as "vehicle_2" does.
        """
        number = member.rpartition("_")[2]
        return replace(settings, **{self.member_parameter: int(number)}) if member else settings

    def check(self, controller: Any, simulator: Any) -> None:
        """Raise `InputError` if the controller's and the simulator's settings do not fit.

        Args:
            controller: The controller's settings.
            simulator: The simulator's settings.
        """
        members = f"{self.member_parameter}s" if self.member_parameter else "controller"
        timing = ("period", "use_sim_time", "commands_per_period")
        for names, who in ((timing, "controller"), (self.agreed, members)):
            for name in names:
                if getattr(controller, name) != getattr(simulator, name):
                    raise InputError(f"{name} must be the same for the {who} and the simulator")

    @abstractmethod
    def make_controller(self, settings: Any) -> Controller:
        """Return a new controller. Raise `InputError` for settings or files that are unusable.

        Args:
            settings: The controller's parameters, as an instance of `controller_settings`.
        """

    def make_plant(self, settings: Any) -> Plant:
        """Return a new simulated plant. Raise `InputError` for settings that are unusable.

        A job without a simulated plant runs with `--no-sim` only.

        Args:
            settings: The simulator's parameters, as an instance of `simulator_settings`.
        """
        raise InputError(f"the job '{self.name}' has no simulated plant; run it with --no-sim")

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        """Return whether a simulated run reached its goal, and figures for the summary by name.

        By default the goal is reached if the plant's `at_goal` ended the run before its last step.

        Args:
            log: The record of the run.
        """
        return log.states[-1].step < log.simulator_settings.steps, {}

    def draw(self, log: RunLog, figure: "Figure") -> None:
        """Draw the report's figure. By default it shows up to five signals, and the commands.

        Args:
            log: The record of the run.
            figure: The empty Matplotlib figure to draw on.
        """
        records = log.states or log.ticks
        names = list(dict.fromkeys(name for record in records for name in record.signals))[:5]
        panels = {name: (log.truth if log.states else log.reported)(name) for name in names}
        for place, (title, series) in enumerate({**panels, "commands": log.commands()}.items(), 1):
            axes = figure.add_subplot(len(panels) // 2 + 1, min(len(panels) + 1, 2), place)
            axes.plot(*series)
            axes.set(title=title, xlabel="time, s")

    def film(self, log: RunLog) -> bytes | None:
        """Return the bytes of an animated GIF for the report, or None to show none.

        Args:
            log: The record of the run.
        """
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
