"""The parameters of a host of agents, and of their simulator."""

from dataclasses import dataclass
from typing import Any

from symmpc_ros.control.network import PeerSettings
from symmpc_ros.control.settings import NodeSettings, SimulatorSettings, to_nanoseconds
from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import parameter
from symmpc_ros.solvers.consensus.method import METHODS, WEIGHTS, Options

SHIPPED = ("ev_charging", "district_cooling", "power_control", "district_solar")
MAX_AGENTS = 5000
MAX_HOSTS = 200
_FEWEST_TICKS = 4


@dataclass(frozen=True, kw_only=True)
class TaskSettings(NodeSettings):
    """Lists by agent repeat if they are short, and are drawn at random if they are empty."""

    task: str = parameter(
        f"One of {', '.join(SHIPPED)}; or your own, as module:Class or file.py:Class.",
        trusted=SHIPPED,
    )
    agents: int = parameter("How many.", low=1, high=MAX_AGENTS)
    hosts: int = parameter("The nodes among which they are split.", 1, low=1, high=MAX_HOSTS)
    slot_time: float = parameter(
        "A step of the plan. It is a whole number of periods.", unit="s", low=1e-3, high=86400
    )
    horizon: int = parameter("Slots in a plan.", 1, low=1, high=1000)
    changing_graph: bool = parameter("The links take turns.", False)
    data_seed: int = parameter("Of the task's random data.", 0, low=0, high=2**32)
    task_file: str = parameter(
        "The task's data. For a district it is the forecast of the weather and the prices.",
        "", is_file=True,
    )  # fmt: skip
    grid_limit: float = parameter(
        "ev_charging and district_solar: the most that all draw, divided by their number.",
        2.0, unit="kW", low=0, high=1e4,
    )  # fmt: skip
    prices: tuple[float, ...] = parameter(
        "ev_charging and district_solar: by slot. They replace those of a task_file.",
        (), unit="EUR/MWh", low=-1e4, high=1e4,
    )  # fmt: skip
    charger_powers: tuple[float, ...] = parameter(
        "ev_charging: by vehicle.", (), unit="kW", low=0.1, high=1e4
    )
    efficiencies: tuple[float, ...] = parameter("ev_charging: by vehicle.", (), low=0.1, high=1)
    capacities: tuple[float, ...] = parameter(
        "ev_charging and district_solar: of each battery.", (), unit="kWh", low=0.1, high=1e4
    )
    target_charges: tuple[float, ...] = parameter(
        "ev_charging: by vehicle, the share of its capacity that it leaves with.", (), low=0, high=1
    )
    storage_size: float = parameter(
        "district_cooling: of the shared storage.", 1500.0, unit="MJ", low=1, high=1e7
    )
    storage_exchange: float = parameter(
        "district_cooling: the most that a building puts in or takes in ten minutes.",
        11.0, unit="MJ", low=0, high=1e4,
    )  # fmt: skip
    users: int = parameter("power_control: how many. 0: one for each station.", 0, low=0, high=500)
    risk: float = parameter(
        "district_solar: the probability that a plan may break a limit. 0: what `scenarios` give.",
        0.05, low=0, high=0.999,
    )  # fmt: skip
    risk_scope: str = parameter(
        "district_solar: whether the risk is that of all buildings together, or of each.",
        "district", choices=("district", "building"),
    )  # fmt: skip
    confidence: float = parameter(
        "district_solar: with which the risk is stated.", 0.999, low=0.5, high=1 - 1e-12
    )
    scenarios: int = parameter(
        "district_solar: for each building. 0: as many as the risk needs.", 0, low=0, high=10**7
    )
    panel_powers: tuple[float, ...] = parameter(
        "district_solar: by building, at 1000 W/m².", (), unit="kW", low=0, high=1e4
    )
    chiller_powers: tuple[float, ...] = parameter(
        "district_solar: by building, the most that it draws.", (), unit="kW", low=0.1, high=1e4
    )
    sun_errors: tuple[float, ...] = parameter(
        "district_solar: by building, the sun's standard deviation, as a share of its forecast.",
        (), low=0, high=10,
    )  # fmt: skip
    error_time: float = parameter(
        "district_solar: the time over which the errors' correlation falls by e.",
        10800.0, unit="s", low=1, high=1e7,
    )  # fmt: skip
    weather_start: float = parameter(
        "district_solar: slot 0 begins so long after its files do, or else after a midnight.",
        0.0, unit="h", low=0, high=1e6,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.ordered("hosts", self.hosts, "agents", self.agents)
        ticks = self.slot_time / self.period
        if self.slot_ticks < _FEWEST_TICKS or abs(ticks - self.slot_ticks) > 1e-6:
            raise InputError(
                f"slot_time must be a whole number of periods, at least {_FEWEST_TICKS}; "
                f"it is {ticks:.9g} of them"
            )

    @property
    def slot_ticks(self) -> int:
        return round(to_nanoseconds(self.slot_time) / self.period_ns)

    def agents_of(self, host: int) -> range:
        """Hosts count from 1, and agents from 0."""
        return range(*(-(-self.agents * done // self.hosts) for done in (host - 1, host)))

    def host_of(self, agent: int) -> int:
        return agent * self.hosts // self.agents + 1


@dataclass(frozen=True, kw_only=True)
class HostSettings(TaskSettings, PeerSettings):
    host: int = parameter(
        "This one's number, from 1. 0 in a scenario: start them all.", 0, low=0, high=MAX_HOSTS
    )
    faulty_host: int = parameter(
        "The one that rehearses a fault or silence. 0: the middle one.", 0, low=0, high=MAX_HOSTS
    )
    start_time: float = parameter(
        "When slot 0 begins, on the nodes' clock. 0: lead_time after the first host's start.",
        0.0, unit="s", low=0, high=2**31,
    )  # fmt: skip
    lead_time: float = parameter(
        "Spent on the first plan, and at least a slot.", 0.0, unit="s", low=0, high=1e7
    )
    method: str = parameter("Of the optimisation.", Options.method, choices=METHODS)
    step: float = parameter("The method's first step.", Options.step, low=1e-12, high=1e12)
    decay: float = parameter(
        "The paper's methods take step / (k + 1)^decay in round k.", Options.decay, low=0.5, high=1
    )
    weights: str = parameter("The paper's methods' weights.", Options.weights, choices=WEIGHTS)
    restart_threshold: float = parameter(
        "dual averages anew once its multipliers move by less than this share. 0: never.",
        Options.restart_threshold, low=0, high=1e6,
    )  # fmt: skip
    tolerance: float = parameter(
        "Agents rest once all move and disagree by less than this share.",
        Options.tolerance, low=0, high=1,
    )  # fmt: skip
    patience: int = parameter(
        "Periods of silence after which a neighbour is left out.",
        Options.patience, low=2, high=10**9,
    )  # fmt: skip
    report_plans: bool = parameter(
        "Put the first plan and its cost in the status, for the report. This is not private.", False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._place_in_fleet("host")
        slots = self.start_time / self.slot_time
        if abs(slots - round(slots)) * self.slot_time > 1e-3:
            raise InputError(f"start_time must be a whole multiple of slot_time; it is {slots:.9g}")

    @property
    def lead_ticks(self) -> int:
        return max(round(self.lead_time / self.period), self.slot_ticks)

    @property
    def options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Options.__dataclass_fields__}

    @property
    def deadline_in_force(self) -> float:
        """In simulated time all hosts share one machine, and the plant waits."""
        return self.deadline or (4.0 if self.use_sim_time else 0.9 * self.period)


@dataclass(frozen=True, kw_only=True)
class AgentsSimulatorSettings(TaskSettings, SimulatorSettings):
    steps: int = parameter("Periods after which a run is given up.", 10**6, low=1, high=10**9)
    slots: int = parameter("The run ends after so many.", 1, low=1, high=10**6)
    goal_gap: float = parameter(
        "The first plan's cost must be within this share of the central one's.", 1e-3, low=0, high=1
    )
    weather_file: str = parameter(
        "district_solar: the true weather, if that is not the task_file's. Without a task_file, "
        "the simulator publishes it as the forecast.",
        "", is_file=True,
    )  # fmt: skip
    start_time: float = parameter(
        "That of the hosts. It is needed to publish forecasts.", 0.0, unit="s", low=0, high=2**31
    )
    error_scale: float = parameter(
        "district_solar: the sun's drawn errors, in multiples of sun_errors.", 1.0, low=0, high=100
    )
    common_error: float = parameter(
        "district_solar: the share of the errors' variance that neighbours have in common.",
        0.5, low=0, high=1,
    )  # fmt: skip
