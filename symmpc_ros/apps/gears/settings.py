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
        "By gear: the traction force at full throttle.", unit="N", low=1, high=1e7
    )
    gear_min_speeds: tuple[float, ...] = parameter(
        "By gear: the lowest speed at which the gear may be used. The first must be 0.",
        unit="m/s", low=0, high=200,
    )  # fmt: skip
    gear_max_speeds: tuple[float, ...] = parameter(
        "By gear: the highest speed at which the gear may be used.", unit="m/s", low=0, high=200
    )
    masses: tuple[float, ...] = parameter("By vehicle: the mass.", unit="kg", low=0.1, high=1e6)
    brakes: tuple[float, ...] = parameter(
        "By vehicle: the deceleration of its full braking.", unit="m/s²", low=0.1, high=20
    )
    strengths: tuple[float, ...] = parameter(
        "By vehicle: a factor that multiplies `gear_forces`.", (1.0,), low=0.01, high=100
    )
    final_drives: tuple[float, ...] = parameter(
        "By vehicle: the relative final drive ratio, which multiplies `gear_forces` and divides "
        "the gears' speed ranges.",
        (1.0,), low=0.1, high=10,
    )  # fmt: skip
    drags: tuple[float, ...] = parameter(
        "By vehicle: the aerodynamic drag force divided by the speed squared.",
        unit="kg/m", low=0, high=100,
    )  # fmt: skip
    rolling: float = parameter(
        "Rolling resistance coefficient: the resisting force as a fraction of the weight.",
        0.01, low=0, high=1,
    )  # fmt: skip
    disturbance: float = parameter(
        "Bound on the difference between the true and the modelled acceleration, from slope, wind, "
        "load or grip.",
        unit="m/s²", low=0, high=20,
    )  # fmt: skip
    odometry_error: float = parameter(
        "Bound on the odometry's error that the controller assumes, in m for position and in m/s "
        "for speed.",
        0.05, low=0, high=10,
    )  # fmt: skip
    standstill_gap: float = parameter(
        "Desired distance to the vehicle in front at standstill.", unit="m", low=0, high=1e4
    )
    time_gap: float = parameter(
        "Time headway: the desired gap is `standstill_gap` plus this time multiplied by the speed.",
        2.0, unit="s", low=0, high=100,
    )  # fmt: skip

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
    horizon: int = parameter(
        "Prediction horizon, in steps of `step_time`.", 15, low=2, high=MOST_STEPS
    )
    step_time: float = parameter(
        "Length of one step of the prediction horizon.", 1.0, unit="s", low=0.01, high=10
    )
    dwell: int = parameter(
        "Minimum dwell time: the number of steps for which a gear is kept after a shift.",
        3, low=1, high=MOST_STEPS,
    )  # fmt: skip
    planned_braking: float = parameter(
        "Largest deceleration that a plan may use.", 3.0, unit="m/s²", low=0.1, high=20
    )
    plan_timeout: float = parameter(
        "Age beyond which the plan of the car in front is ignored, and its worst-case braking is "
        "assumed over the whole horizon.",
        2.0, unit="s", low=0, high=1e3,
    )  # fmt: skip
    speed_weights: tuple[float, ...] = parameter(
        "By vehicle: the cost weight on the speed error.", (1.0,), low=1e-6, high=1e6
    )
    gap_weights: tuple[float, ...] = parameter(
        "By vehicle: the cost weight on the gap error.", (0.3,), low=1e-6, high=1e6
    )
    throttle_weights: tuple[float, ...] = parameter(
        "By vehicle: the cost weight on the throttle.", (1.0,), low=1e-6, high=1e6
    )
    shift_cost: float = parameter(
        "Cost of each gear shift. A larger value gives fewer shifts.", 3.0, low=0, high=1e6
    )
    low_gear_cost: float = parameter(
        "Cost per step for each gear below the highest. A larger value favours high gears.",
        0.25, low=0, high=1e6,
    )  # fmt: skip
    qp_limit: int = parameter(
        "Maximum number of QPs in one search over gear sequences.", 400, low=10, high=10**6
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_entries("speed_weights", "gap_weights", "throttle_weights")
        checks.ordered("period", self.period, "step_time", self.step_time)


@dataclass(frozen=True, kw_only=True)
class GearsSimulatorSettings(CarSettings, SimulatorSettings):
    initial_gaps: tuple[float, ...] = parameter(
        "By vehicle: the initial distance to the vehicle in front. Empty: `standstill_gap`.",
        (), unit="m", low=0, high=1e4,
    )  # fmt: skip
    mass_error: float = parameter(
        "Largest relative error of each simulated vehicle's mass.", 0.04, low=0, high=0.5
    )
    slope: float = parameter(
        "Steepest gradient of the road's hills, as rise over distance. 0: a flat road.",
        0.01, low=0, high=0.5,
    )  # fmt: skip
    gusts: float = parameter(
        "Largest random disturbance of each vehicle's acceleration.",
        0.05, unit="m/s²", low=0, high=20,
    )  # fmt: skip
    shift_time: float = parameter(
        "Time for which a gear shift interrupts the traction force.", 0.15, unit="s", low=0, high=10
    )
    noise: float = parameter(
        "Largest random error of the simulated odometry, in m for position and in m/s for speed.",
        0.02, low=0, high=100,
    )  # fmt: skip
