"""The parameters of the balancer and of the simulated pack."""

from dataclasses import dataclass

from symmpc_ros.control.settings import ControllerSettings, NodeSettings, SimulatorSettings
from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import parameter
from symmpc_ros.solvers.linear.problem import MAX_HORIZON

MAX_CELLS = 100_000


@dataclass(frozen=True, kw_only=True)
class PackSettings(NodeSettings):
    """What both nodes are told of the pack."""

    cells: int = parameter("Cells in series.", low=2, high=MAX_CELLS)
    capacity: float = parameter("Nominal capacity of a cell.", unit="Ah", low=1e-3, high=1e5)
    balance_current: float = parameter(
        "The converter's current at the connected cell.", unit="A", low=1e-4, high=1e4
    )
    soc_min: float = parameter("Least state of charge of a cell.", low=0, high=1)
    soc_max: float = parameter("Greatest state of charge of a cell.", low=0, high=1)
    resistance: float = parameter(
        "Nominal series resistance of a cell.", 0.025, unit="Ω", low=0, high=10
    )
    ocv_table: str = parameter(
        "CSV file of open-circuit voltage against charge. Empty: a generic NMC curve.",
        "", is_file=True,
    )  # fmt: skip
    charge_source: str = parameter(
        "Estimate charge from `battery_state`, or take it from `cell_charges`.",
        "voltage", choices=("voltage", "bms"),
    )  # fmt: skip
    circuit: str = parameter(
        "Where the converter's other side is connected.",
        "cell_to_pack", choices=("cell_to_pack", "cell_to_storage"),
    )  # fmt: skip
    storage_capacity: float = parameter(
        "Of the storage, at a cell's voltage. Required for cell_to_storage.",
        0.0, unit="Ah", low=0, high=1e7,
    )  # fmt: skip
    storage_soc_min: float = parameter("Least state of charge of the storage.", 0.0, low=0, high=1)
    storage_soc_max: float = parameter(
        "Greatest state of charge of the storage. Required for cell_to_storage.", 0.0, low=0, high=1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.commands_per_period > 1:
            raise InputError("commands_per_period must be 1, as each command's schedule runs once")
        checks.ordered("soc_min", self.soc_min, "soc_max", self.soc_max)
        if self.has_storage:
            if not (self.storage_capacity and self.storage_soc_max):
                raise InputError("cell_to_storage needs storage_capacity and storage_soc_max")
            checks.ordered(
                "storage_soc_min", self.storage_soc_min, "storage_soc_max", self.storage_soc_max
            )

    @property
    def has_storage(self) -> bool:
        return self.circuit == "cell_to_storage"

    @property
    def inputs(self) -> tuple[str, ...]:
        """The topics that the balancer reads."""
        cells = "cell_charges" if self.charge_source == "bms" else "battery_state"
        return (cells, "storage_state") if self.has_storage else (cells,)

    @property
    def gain(self) -> float:
        """The change in a cell's state of charge over one period at full duty."""
        return self.balance_current * self.period / (3600 * self.capacity)


@dataclass(frozen=True, kw_only=True)
class BalancerSettings(PackSettings, ControllerSettings):
    horizon: int = parameter("Periods to look ahead.", 10, low=1, high=MAX_HORIZON)
    effort_weight: float = parameter("Cost of a squared duty.", 1e-3, low=1e-12, high=1e6)
    deadband: float = parameter(
        "Rest once the spread is under this, until it is half as much again.", 0.004, low=0, high=1
    )
    shortest_slot: float = parameter(
        "No cell is connected for less; fewer cells are served instead.",
        0.0,
        unit="s",
        low=0,
        high=86400,
    )
    voltage_noise: float = parameter(
        "Standard deviation of a cell voltage reading.", 0.002, unit="V", low=1e-6, high=1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.ordered("shortest_slot", self.shortest_slot, "half the period", self.period / 2)


@dataclass(frozen=True, kw_only=True)
class PackSimulatorSettings(PackSettings, SimulatorSettings):
    initial_soc: float = parameter("Middle of the cells' charges at the start.", 0.6, low=0, high=1)
    initial_spread: float = parameter("Highest less lowest at the start.", 0.1, low=0, high=1)
    initial_cell_soc: tuple[float, ...] = parameter(
        "Each cell's charge at the start, in place of the two above.", (), low=0, high=1
    )
    goal_spread: float = parameter("The goal is a true spread under this.", 0.01, low=0, high=1)
    capacity_variation: float = parameter(
        "Relative standard deviation of the capacities.", 0.02, low=0, high=0.3
    )
    resistance_variation: float = parameter(
        "Relative standard deviation of the resistances.", 0.1, low=0, high=0.3
    )
    efficiency: float = parameter("Of the converter.", 0.9, low=0.01, high=1)
    load_current: float = parameter(
        "Mean pack current, negative on discharge.", -0.4, unit="A", low=-1e4, high=1e4
    )
    load_ripple: float = parameter(
        "The load steps within this much of its mean, every two minutes.",
        1.5, unit="A", low=0, high=1e4,
    )  # fmt: skip
    sensor_voltage_noise: float = parameter(
        "Standard deviation of a voltage reading.", 0.002, unit="V", low=0, high=0.1
    )
    sensor_current_noise: float = parameter(
        "Standard deviation of a current reading.", 0.02, unit="A", low=0, high=100
    )
    sensor_soc_noise: float = parameter(
        "Standard deviation of a charge that the BMS reports.", 0.0002, low=0, high=0.1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.initial_cell_soc) not in (0, self.cells):
            raise InputError(
                f"initial_cell_soc has {len(self.initial_cell_soc)} values for {self.cells} cells"
            )
        if not self.initial_cell_soc:
            half = self.initial_spread / 2
            checks.number(
                "initial_soc, with this initial_spread,", self.initial_soc, half, 1 - half
            )
