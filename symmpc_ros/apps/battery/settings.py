"""The parameters of the balancer and of the simulated pack."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.battery.mishaps import FAULTS
from symmpc_ros.control.settings import ControllerSettings, NodeSettings, SimulatorSettings
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import parameter
from symmpc_ros.solvers.linear.problem import MAX_HORIZON

MAX_CELLS = 100_000
CIRCUITS = ("cell_to_pack", "cell_to_storage", "cell_to_module", "cell_to_neighbour", "passive")
_GIVEN_CAPACITY_DOUBT = 0.01
_HIGH_RATE = 2.0  # C


@dataclass(frozen=True, kw_only=True)
class PackSettings(NodeSettings):
    """What both nodes are told of the pack."""

    cells: int = parameter("Cells in series.", low=2, high=MAX_CELLS)
    capacity: float = parameter("Nominal capacity of a cell.", unit="Ah", low=1e-3, high=1e5)
    cell_capacities: tuple[float, ...] = parameter(
        "Measured capacity of each cell. Empty: the nominal `capacity` is assumed.",
        (), unit="Ah", low=1e-3, high=1e5,
    )  # fmt: skip
    balance_current: float = parameter(
        "Current that a converter or bleed resistor drives through the cell that is connected to "
        "it.",
        unit="A", low=1e-4, high=1e4,
    )  # fmt: skip
    soc_min: float = parameter("Lower bound on each cell's state of charge.", low=0, high=1)
    soc_max: float = parameter("Upper bound on each cell's state of charge.", low=0, high=1)
    resistance: float = parameter(
        "Nominal series resistance of a cell.", 0.025, unit="Ω", low=0, high=10
    )
    ocv_table: str = parameter(
        "CSV or .mat file of open-circuit voltage against charge. Empty: a generic NMC curve.",
        "", is_file=True,
    )  # fmt: skip
    charge_source: str = parameter(
        "Source of the states of charge. `voltage`: they are estimated from the topic "
        "`battery_state`; `bms`: they are read from the topic `cell_charges`.",
        "voltage", choices=("voltage", "bms"),
    )  # fmt: skip
    circuit: str = parameter(
        "Topology of the balancing circuit: what a cell exchanges charge with. `passive` only "
        "discharges cells through bleed resistors.",
        "cell_to_pack", choices=CIRCUITS,
    )  # fmt: skip
    cells_per_module: int = parameter(
        "Number of cells in a module, which has its own converter or heat budget. 0: the pack is "
        "one module.",
        0, low=0, high=MAX_CELLS,
    )  # fmt: skip
    heat_budget: float = parameter(
        "Largest total power of a module's bleed resistors, for the `passive` circuit. 0: all may "
        "be on at once.",
        0.0, unit="W", low=0, high=1e6,
    )  # fmt: skip
    efficiency: float = parameter("Efficiency of the balancing converter.", 0.9, low=0.01, high=1)
    cell_voltage_min: float = parameter(
        "Lower bound on a cell's terminal voltage while balancing. 0: the open-circuit voltage of "
        "an empty cell.",
        0.0, unit="V", low=0, high=6,
    )  # fmt: skip
    cell_voltage_max: float = parameter(
        "Upper bound on a cell's terminal voltage while balancing. 0: the open-circuit voltage of "
        "a full cell.",
        0.0, unit="V", low=0, high=6,
    )  # fmt: skip
    storage_capacity: float = parameter(
        "Capacity of the auxiliary storage, referred to a cell's voltage. Required for "
        "`cell_to_storage`.",
        0.0, unit="Ah", low=0, high=1e7,
    )  # fmt: skip
    storage_soc_min: float = parameter(
        "Lower bound on the auxiliary storage's state of charge, for `cell_to_storage`.",
        0.0, low=0, high=1,
    )  # fmt: skip
    storage_soc_max: float = parameter(
        "Upper bound on the auxiliary storage's state of charge. Required for `cell_to_storage`.",
        0.0, low=0, high=1,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.commands_per_period > 1:
            raise InputError("commands_per_period must be 1, as each command's schedule runs once")
        checks.ordered("soc_min", self.soc_min, "soc_max", self.soc_max)
        self._check_layout()
        if self.has_storage:
            if not (self.storage_capacity and self.storage_soc_max):
                raise InputError("cell_to_storage needs storage_capacity and storage_soc_max")
            checks.ordered(
                "storage_soc_min", self.storage_soc_min, "storage_soc_max", self.storage_soc_max
            )

    def _check_layout(self) -> None:
        if len(self.cell_capacities) not in (0, self.cells):
            raise InputError(
                f"cell_capacities has {len(self.cell_capacities)} values for {self.cells} cells"
            )
        if self.cells_per_module and self.cells % self.cells_per_module:
            raise InputError(
                f"cells ({self.cells}) must be a multiple of cells_per_module "
                f"({self.cells_per_module})"
            )
        if self.circuit == "cell_to_module" and self.cells_per_module < 2:
            raise InputError("cell_to_module needs a cells_per_module of at least 2")
        if self.circuit == "cell_to_neighbour" and self.cells_per_module:
            raise InputError("cell_to_neighbour has a converter for each pair, and so no modules")
        if self.heat_budget and self.circuit != "passive":
            raise InputError(f"heat_budget is for the passive circuit, and not {self.circuit}")

    def voltage_limits(self, ends: tuple[float, float]) -> tuple[float, float]:
        """Those in force, given the ends of the curve."""
        return self.cell_voltage_min or ends[0], self.cell_voltage_max or ends[1]

    @property
    def capacities(self) -> Array:
        return np.array(self.cell_capacities or np.full(self.cells, self.capacity))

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
    goal: str = parameter(
        "The balancing objective: equal states of charge now (`equal_charge`), all cells full at "
        "the same time (`top`), or the most usable energy (`energy`).",
        "equal_charge", choices=("equal_charge", "top", "energy"),
    )  # fmt: skip
    horizon: int = parameter(
        "Prediction horizon, in steps. A step is the time in which the converter moves 1/60 of a "
        "cell's capacity.",
        10, low=1, high=MAX_HORIZON,
    )  # fmt: skip
    effort_weight: float = parameter(
        "Cost weight on the squared duty cycles. A larger value balances more gently.",
        1e-3, low=1e-12, high=1e6,
    )  # fmt: skip
    deadband: float = parameter(
        "Balancing pauses when the spread of the states of charge is below this, and resumes at "
        "1.5 times this.",
        0.004, low=0, high=1,
    )  # fmt: skip
    shortest_slot: float = parameter(
        "Shortest time for which a cell is connected; fewer cells are served in a period if "
        "necessary. 0: no minimum.",
        0.0, unit="s", low=0, high=86400,
    )  # fmt: skip
    voltage_noise: float = parameter(
        "Standard deviation of a cell voltage reading.", 0.002, unit="V", low=1e-6, high=1
    )
    voltage_accuracy: float = parameter(
        "Standard deviation of the constant offset of each cell's voltage measurement.",
        0.001, unit="V", low=0, high=1,
    )  # fmt: skip
    pack_voltage_accuracy: float = parameter(
        "Relative difference that is tolerated between the measured pack voltage and the sum of "
        "the cell voltages.",
        0.02, low=0, high=1,
    )  # fmt: skip
    capacity_spread: float = parameter(
        "Relative standard deviation of the cells' capacities that the estimator assumes until it "
        "has learned them.",
        0.05, low=0, high=0.3,
    )  # fmt: skip
    cell_temperature_min: float = parameter(
        "A cell that is colder than this is not balanced.", 0.0, unit="°C", low=-273, high=1000
    )
    cell_temperature_max: float = parameter(
        "A cell that is hotter than this is not balanced.", 45.0, unit="°C", low=-273, high=1000
    )
    derating: float = parameter(
        "A cell's allowed duty cycle falls linearly to zero over this span before "
        "`cell_temperature_min` or `cell_temperature_max`.",
        5.0, unit="K", low=0, high=100,
    )  # fmt: skip
    charge_current_max: float = parameter(
        "Sudden charging current of the pack for which the cell voltage constraints leave a "
        "margin. 0: none is declared.",
        0.0, unit="A", low=0, high=1e6,
    )  # fmt: skip
    discharge_current_max: float = parameter(
        "Sudden discharging current of the pack for which the cell voltage constraints leave a "
        "margin. 0: none is declared.",
        0.0, unit="A", low=0, high=1e6,
    )  # fmt: skip
    presence: str = parameter(
        "Whether the field `present` of a `BatteryState` message must be true. `auto`: only once "
        "the sender has shown that it sets the field.",
        "auto", choices=("auto", "required", "ignored"),
    )  # fmt: skip
    unread_cells_max: int = parameter(
        "Number of cells whose reading may be NaN; those cells are not balanced. A message with "
        "more is rejected.",
        0, low=0, high=MAX_CELLS,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.ordered("shortest_slot", self.shortest_slot, "half the period", self.period / 2)
        checks.ordered(
            "cell_temperature_min", self.cell_temperature_min,
            "cell_temperature_max", self.cell_temperature_max,
        )  # fmt: skip
        checks.ordered("unread_cells_max", self.unread_cells_max, "half the cells", self.cells // 2)
        if self.shortest_slot and self.heat_budget:
            raise InputError("shortest_slot cannot be kept under a heat_budget, which splits slots")

    @property
    def diffusion_time(self) -> float:
        """As a share of a usual cell's. One that takes a very high current has quick electrodes."""
        return min(_HIGH_RATE * self.capacity / self.balance_current, 1.0)

    @property
    def capacity_doubt(self) -> float:
        return _GIVEN_CAPACITY_DOUBT if self.cell_capacities else self.capacity_spread


@dataclass(frozen=True, kw_only=True)
class PackSimulatorSettings(PackSettings, SimulatorSettings):
    initial_soc: float = parameter(
        "Midpoint of the cells' initial states of charge.", 0.6, low=0, high=1
    )
    initial_spread: float = parameter(
        "Difference between the highest and the lowest initial state of charge.", 0.1, low=0, high=1
    )
    initial_cell_soc: tuple[float, ...] = parameter(
        "Initial state of charge of each cell. Empty: they are drawn from `initial_soc` and "
        "`initial_spread`.",
        (), low=0, high=1,
    )  # fmt: skip
    goal_spread: float = parameter(
        "The goal is reached when the highest and lowest true states of charge differ by less than "
        "this.",
        0.01, low=0, high=1,
    )  # fmt: skip
    capacity_variation: float = parameter(
        "Relative standard deviation of the simulated cells' capacities.", 0.02, low=0, high=0.3
    )
    resistance_variation: float = parameter(
        "Relative standard deviation of the simulated cells' resistances.", 0.1, low=0, high=0.3
    )
    ambient_temperature: float = parameter(
        "Ambient temperature at the first cell.", 25.0, unit="°C", low=-40, high=100
    )
    temperature_gradient: float = parameter(
        "How much warmer the surroundings of the last cell are than those of the first.",
        0.0, unit="K", low=-60, high=60,
    )  # fmt: skip
    pack_fault: str = parameter(
        "A fault of the pack or its sensors to simulate.", "none", choices=("none", *FAULTS)
    )
    pack_fault_cell: int = parameter(
        "Index, from 0, of the cell that has the `pack_fault`.", 0, low=0, high=MAX_CELLS - 1
    )
    pack_fault_time: float = parameter(
        "Time at which the `pack_fault` begins.", 0.0, unit="s", low=0, high=1e9
    )
    load_current: float = parameter(
        "Mean pack current, negative on discharge.", -0.4, unit="A", low=-1e4, high=1e4
    )
    load_ripple: float = parameter(
        "Every two minutes, the load current steps to a random value within this much of "
        "`load_current`.",
        1.5, unit="A", low=0, high=1e4,
    )  # fmt: skip
    sensor_voltage_noise: float = parameter(
        "Standard deviation of a voltage reading.", 0.002, unit="V", low=0, high=0.1
    )
    sensor_current_noise: float = parameter(
        "Standard deviation of a current reading.", 0.02, unit="A", low=0, high=100
    )
    sensor_soc_noise: float = parameter(
        "Standard deviation of a state of charge that the simulated BMS reports.",
        0.0002, low=0, high=0.1,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.initial_cell_soc) not in (0, self.cells):
            raise InputError(
                f"initial_cell_soc has {len(self.initial_cell_soc)} values for {self.cells} cells"
            )
        checks.integer("pack_fault_cell", self.pack_fault_cell, 0, self.cells - 1)
        if not self.initial_cell_soc:
            half = self.initial_spread / 2
            checks.number(
                "initial_soc, with this initial_spread,", self.initial_soc, half, 1 - half
            )
