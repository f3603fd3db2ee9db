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
    agents: int = parameter(
        "Number of agents, each of which solves its own local problem.", low=1, high=MAX_AGENTS
    )
    hosts: int = parameter(
        "Number of ROS nodes (hosts) among which the agents are divided.", 1, low=1, high=MAX_HOSTS
    )
    slot_time: float = parameter(
        "Length of a slot, which is one step of the plan. It must be a whole number of periods, at "
        "least 4.",
        unit="s", low=1e-3, high=86400,
    )  # fmt: skip
    horizon: int = parameter("Prediction horizon, in slots.", 1, low=1, high=1000)
    changing_graph: bool = parameter(
        "Use a time-varying communication graph, in which sets of links are active in turn.", False
    )
    data_seed: int = parameter("Seed of the task's randomly drawn data.", 0, low=0, high=2**32)
    task_file: str = parameter(
        "A file of the task's data. For a district, it holds the forecast of the weather and the "
        "prices.",
        "", is_file=True,
    )  # fmt: skip
    grid_limit: float = parameter(
        "ev_charging and district_solar: the bound on the total power from the grid, divided by "
        "the number of agents.",
        2.0, unit="kW", low=0, high=1e4,
    )  # fmt: skip
    prices: tuple[float, ...] = parameter(
        "ev_charging and district_solar: the electricity price in each slot. If given, these "
        "replace the prices in `task_file`.",
        (), unit="EUR/MWh", low=-1e4, high=1e4,
    )  # fmt: skip
    charger_powers: tuple[float, ...] = parameter(
        "ev_charging: the largest charging power of each vehicle. Empty: drawn at random.",
        (), unit="kW", low=0.1, high=1e4,
    )  # fmt: skip
    efficiencies: tuple[float, ...] = parameter(
        "ev_charging: the charging efficiency of each vehicle. Empty: drawn at random.",
        (), low=0.1, high=1,
    )  # fmt: skip
    capacities: tuple[float, ...] = parameter(
        "ev_charging and district_solar: the capacity of each agent's battery. Empty: drawn at "
        "random.",
        (), unit="kWh", low=0.1, high=1e4,
    )  # fmt: skip
    target_charges: tuple[float, ...] = parameter(
        "ev_charging: the state of charge that each vehicle needs when it leaves. Empty: drawn at "
        "random.",
        (), low=0, high=1,
    )  # fmt: skip
    storage_size: float = parameter(
        "district_cooling: the capacity of the shared thermal storage.",
        1500.0, unit="MJ", low=1, high=1e7,
    )  # fmt: skip
    storage_exchange: float = parameter(
        "district_cooling: the most energy that a building may put into the storage, or take from "
        "it, in ten minutes.",
        11.0, unit="MJ", low=0, high=1e4,
    )  # fmt: skip
    users: int = parameter(
        "power_control: the number of mobile users. 0: one for each base station.",
        0, low=0, high=500,
    )  # fmt: skip
    risk: float = parameter(
        "district_solar: the allowed probability that a plan violates a constraint. 0: the risk "
        "follows from `scenarios`.",
        0.05, low=0, high=0.999,
    )  # fmt: skip
    risk_scope: str = parameter(
        "district_solar: whether `risk` applies to all buildings together, or to each building "
        "separately.",
        "district", choices=("district", "building"),
    )  # fmt: skip
    confidence: float = parameter(
        "district_solar: the confidence with which the bound `risk` holds. A larger value needs "
        "more scenarios.",
        0.999, low=0.5, high=1 - 1e-12,
    )  # fmt: skip
    scenarios: int = parameter(
        "district_solar: the number of sampled scenarios for each building. 0: as many as `risk` "
        "needs.",
        0, low=0, high=10**7,
    )  # fmt: skip
    panel_powers: tuple[float, ...] = parameter(
        "district_solar: the power of each building's solar panels at 1000 W/m². Empty: drawn at "
        "random.",
        (), unit="kW", low=0, high=1e4,
    )  # fmt: skip
    chiller_powers: tuple[float, ...] = parameter(
        "district_solar: the largest electric power of each building's chiller. Empty: drawn at "
        "random.",
        (), unit="kW", low=0.1, high=1e4,
    )  # fmt: skip
    sun_errors: tuple[float, ...] = parameter(
        "district_solar: the standard deviation of each building's irradiance, as a fraction of "
        "the forecast. Empty: drawn at random.",
        (), low=0, high=10,
    )  # fmt: skip
    error_time: float = parameter(
        "district_solar: the correlation time of the irradiance forecast errors, over which their "
        "correlation falls to 1/e.",
        10800.0, unit="s", low=1, high=1e7,
    )  # fmt: skip
    weather_start: float = parameter(
        "district_solar: the time from the start of the weather files to slot 0. Without files, it "
        "counts from midnight.",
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
        "Number of this host node, from 1. 0 in a scenario: start a node for every host.",
        0, low=0, high=MAX_HOSTS,
    )  # fmt: skip
    faulty_host: int = parameter(
        "Number of the host to which `fault` and `silent_from` apply. 0: the middle one.",
        0, low=0, high=MAX_HOSTS,
    )  # fmt: skip
    start_time: float = parameter(
        "Time at which slot 0 begins, on the nodes' clock. 0: `lead_time` after the first host "
        "starts.",
        0.0, unit="s", low=0, high=2**31,
    )  # fmt: skip
    lead_time: float = parameter(
        "Time allowed for computing the first plan, before slot 0. At least one slot is always "
        "allowed.",
        0.0, unit="s", low=0, high=1e7,
    )  # fmt: skip
    method: str = parameter("The distributed optimisation method.", Options.method, choices=METHODS)
    step: float = parameter(
        "Initial step size of the method. For `admm`, the initial penalty is 1 / `step`.",
        Options.step, low=1e-12, high=1e12,
    )  # fmt: skip
    decay: float = parameter(
        "Every method except `admm` uses the step size `step` / (k + 1)^`decay` in round k.",
        Options.decay, low=0.5, high=1,
    )  # fmt: skip
    weights: str = parameter(
        "Consensus weights of every method except `admm`: `agreed` between neighbours, or computed "
        "from the whole graph by `sinkhorn`.",
        Options.weights, choices=WEIGHTS,
    )  # fmt: skip
    restart_threshold: float = parameter(
        "The method `dual` restarts its running average once the relative change of its "
        "multipliers is below this. 0: never.",
        Options.restart_threshold, low=0, high=1e6,
    )  # fmt: skip
    tolerance: float = parameter(
        "Stopping tolerance: the agents stop iterating once their relative changes and "
        "disagreements are all below this.",
        Options.tolerance, low=0, high=1,
    )  # fmt: skip
    patience: int = parameter(
        "Number of periods without a message after which a neighbour is left out, until it is "
        "heard again.",
        Options.patience, low=2, high=10**9,
    )  # fmt: skip
    report_plans: bool = parameter(
        "Publish the first plan and its cost in the status message, for the report. This reveals "
        "the agents' private data.",
        False,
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
    steps: int = parameter(
        "Maximum number of periods, after which an unfinished run is abandoned.",
        10**6, low=1, high=10**9,
    )  # fmt: skip
    slots: int = parameter("Number of slots to simulate.", 1, low=1, high=10**6)
    goal_gap: float = parameter(
        "Largest relative gap between the first plan's cost and the centralised optimum for the "
        "run to succeed. It is checked with `report_plans`.",
        1e-3, low=0, high=1,
    )  # fmt: skip
    weather_file: str = parameter(
        "district_solar: a file of the true weather, if that differs from `task_file`. Without a "
        "`task_file`, the simulator publishes it as the forecast.",
        "", is_file=True,
    )  # fmt: skip
    start_time: float = parameter(
        "The same value as the hosts' `start_time`. The simulator needs it to publish forecasts.",
        0.0, unit="s", low=0, high=2**31,
    )  # fmt: skip
    error_scale: float = parameter(
        "district_solar: the size of the simulated irradiance errors, as a multiple of "
        "`sun_errors`.",
        1.0, low=0, high=100,
    )  # fmt: skip
    common_error: float = parameter(
        "district_solar: the fraction of the irradiance errors' variance that neighbouring "
        "buildings have in common.",
        0.5, low=0, high=1,
    )  # fmt: skip
