"""The parameters of a car with gears, and of such a platoon's simulator."""

from dataclasses import dataclass

from symmpc_ros.apps.road import MemberSettings, RoadSettings
from symmpc_ros.control.settings import SimulatorSettings
from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import parameter

MOST_STEPS = 60
SHIFT_MARGIN = 0.4
"""m/s. Plans keep this far inside a gear's range of speeds."""
_MOST_GEARS = 16


@dataclass(frozen=True, kw_only=True)
class CarSettings(RoadSettings):
    gear_forces: tuple[float, ...] = parameter(
        "By gear: at full throttle.", unit="N", low=1, high=1e7
    )
    gear_min_speeds: tuple[float, ...] = parameter(
        "By gear. The first is 0.", unit="m/s", low=0, high=200
    )
    gear_max_speeds: tuple[float, ...] = parameter("By gear.", unit="m/s", low=0, high=200)
    masses: tuple[float, ...] = parameter("By vehicle.", unit="kg", low=0.1, high=1e6)
    brakes: tuple[float, ...] = parameter(
        "By vehicle: the deceleration of its full braking.", unit="m/s²", low=0.1, high=20
    )
    strengths: tuple[float, ...] = parameter(
        "By vehicle: a factor on the forces.", (1.0,), low=0.01, high=100
    )
    final_drives: tuple[float, ...] = parameter(
        "By vehicle: it multiplies the forces, and divides the gears' speeds.",
        (1.0,), low=0.1, high=10,
    )  # fmt: skip
    drags: tuple[float, ...] = parameter(
        "By vehicle: the air's force over the speed squared.", unit="kg/m", low=0, high=100
    )
    rolling: float = parameter("The rolling resistance's share of the weight.", 0.01, low=0, high=1)
    disturbance: float = parameter(
        "The most by which an acceleration misses the model's: by slope, wind, load or grip.",
        unit="m/s²", low=0, high=20,
    )  # fmt: skip
    odometry_error: float = parameter("Its most, in m and in m/s.", 0.05, low=0, high=10)
    standstill_gap: float = parameter("The wanted gap at rest.", unit="m", low=0, high=1e4)
    time_gap: float = parameter(
        "The wanted gap grows by the speed times this.", 2.0, unit="s", low=0, high=100
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_entries(
            "speed_profile", "masses", "brakes", "strengths", "final_drives", "drags"
        )
        gears = checks.integer("the number of gear_forces", len(self.gear_forces), 1, _MOST_GEARS)
        low = checks.array("gear_min_speeds", self.gear_min_speeds, (gears,))
        high = checks.array("gear_max_speeds", self.gear_max_speeds, (gears,))
        if low[0]:
            raise InputError(f"gear_min_speeds must begin with 0, got {low[0]:g}")
        overlap = 3 * SHIFT_MARGIN * max(self.final_drives)
        for gear in range(gears):
            following = min(gear + 1, gears - 1)
            if not low[gear] <= low[following] <= high[gear] - overlap <= high[following] - overlap:
                raise InputError(
                    f"the gears' speeds must rise, and overlap by {overlap:.2g} m/s; "
                    f"gear {gear + 1} has {low[gear]:g}..{high[gear]:g}, and gear {following + 1} "
                    f"{low[following]:g}..{high[following]:g}"
                )
        checks.ordered("twice the disturbance", 2 * self.disturbance, "brakes", min(self.brakes))
        checks.ordered("min_gap + 2", self.min_gap + 2, "standstill_gap", self.standstill_gap)


@dataclass(frozen=True, kw_only=True)
class GearedVehicleSettings(CarSettings, MemberSettings):
    horizon: int = parameter("Steps in a plan.", 15, low=2, high=MOST_STEPS)
    step_time: float = parameter("The length of each.", 1.0, unit="s", low=0.01, high=10)
    dwell: int = parameter("Steps for which a gear is kept.", 3, low=1, high=MOST_STEPS)
    planned_braking: float = parameter(
        "The hardest that a plan asks for.", 3.0, unit="m/s²", low=0.1, high=20
    )
    plan_timeout: float = parameter(
        "An older plan of the car in front gives way to the worst case at all steps.",
        2.0, unit="s", low=0, high=1e3,
    )  # fmt: skip
    speed_weights: tuple[float, ...] = parameter(
        "By vehicle: on the speed's error.", (1.0,), low=1e-6, high=1e6
    )
    gap_weights: tuple[float, ...] = parameter(
        "By vehicle: on the gap's error.", (0.3,), low=1e-6, high=1e6
    )
    throttle_weights: tuple[float, ...] = parameter(
        "By vehicle: on the throttle.", (1.0,), low=1e-6, high=1e6
    )
    shift_cost: float = parameter("Of each change of gear.", 3.0, low=0, high=1e6)
    low_gear_cost: float = parameter(
        "Of each step, for each gear below the highest.", 0.25, low=0, high=1e6
    )
    qp_limit: int = parameter("QPs in one search.", 400, low=10, high=10**6)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_entries("speed_weights", "gap_weights", "throttle_weights")
        checks.ordered("period", self.period, "step_time", self.step_time)


@dataclass(frozen=True, kw_only=True)
class GearsSimulatorSettings(CarSettings, SimulatorSettings):
    initial_gaps: tuple[float, ...] = parameter(
        "By vehicle: to the one in front. Empty: standstill_gap.", (), unit="m", low=0, high=1e4
    )
    mass_error: float = parameter(
        "Each true mass is off by up to this share.", 0.04, low=0, high=0.5
    )
    slope: float = parameter("The steepest of the road's hills.", 0.01, low=0, high=0.5)
    gusts: float = parameter("A random push, of up to this.", 0.05, unit="m/s²", low=0, high=20)
    shift_time: float = parameter(
        "A change of gear cuts the drive for so long.", 0.15, unit="s", low=0, high=10
    )
    noise: float = parameter(
        "Odometry is off by up to this, in m and in m/s.", 0.02, low=0, high=100
    )
