"""A simulated vehicle: a bicycle with linear tyres, and a drive with delay, lag and a jerk limit.

The controller knows none of its tyres, its steering's lag, its true gain or the slope.
"""

import math
from collections import deque

import numpy as np

from symmpc_ros.apps.highway.settings import Build
from symmpc_ros.apps.highway.sim.settings import HighwaySimulatorSettings
from symmpc_ros.control import SentCommand
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry

X, Y, HEADING, SPEED, SIDEWAYS, YAW_RATE, DRIVE, WHEEL = range(8)
_STEP = 0.01
_HILL = 900.0


class Car:
    def __init__(
        self,
        settings: HighwaySimulatorSettings,
        build: Build,
        state: Array,
        rng: np.random.Generator,
    ) -> None:
        self.build, self.state, share = build, state, settings.mismatch
        lag, delay = (
            bound * (1 - share * rng.uniform(0, 0.5)) for bound in (build.lag, build.delay)
        )
        # Half of the vehicles are at an end of the tolerance.
        self.gain = 1 + share * settings.gain_tolerance * float(np.clip(rng.uniform(-2, 2), -1, 1))
        self._push, self._phase = share * settings.push_tolerance, rng.uniform(0, math.tau)
        front, rear = rng.uniform(90, 130), rng.uniform(130, 170)
        self._model = (
            lag,
            build.jerk,
            build.wheelbase,
            front / 2,
            rear / 2,
            rng.uniform(0.08, 0.2),
        )
        self._delay, self._travelled, self._steering = delay, 0.0, 0.0
        self._demands = deque([(-math.inf, 0.0, float(state[WHEEL]))])
        """When each begins to act."""

    def advance(self, start: float, end: float, command: SentCommand | None) -> None:
        """With no command in force the drive brakes fully, and holds the wheel."""
        build, demands, demand = self.build, self._demands, -self.build.braking
        if command:
            demand, _, self._steering = command.value.tolist()
        demands.append(
            (
                start + self._delay,
                min(max(demand, -build.braking), build.acceleration),
                self._steering,
            )
        )
        push = self._push * math.sin(self._phase + math.tau * self._travelled / _HILL)
        self._travelled += (end - start) * self.state[SPEED]
        while start < end:
            while len(demands) > 1 and demands[1][0] <= start + 1e-9:
                demands.popleft()
            until = min(demands[1][0], end) if len(demands) > 1 else end
            level = self.gain * demands[0][1]
            _move(self.state, self._model, level, push, demands[0][2], until - start)
            start = until


@entry
def _move(
    state: Array, model: tuple[float, float, float, float, float, float], level: float, push: float,
    steering: float, seconds: float,
) -> None:  # fmt: skip
    """`front` and `rear` are the axles' cornering stiffnesses, per mass."""
    lag, jerk, wheelbase, front, rear, steering_lag = model
    count, arm = math.ceil(seconds / _STEP), wheelbase / 2
    dt, inertia = seconds / count, arm**2
    for _ in range(count):
        speed = state[SPEED]
        sideways = state[SIDEWAYS]
        yaw_rate = state[YAW_RATE]
        drive = state[DRIVE]
        change = (level - drive) * (1 - math.exp(-dt / lag))
        state[DRIVE] += min(max(change, -jerk * dt), jerk * dt)
        state[SPEED] = max(speed + dt * ((drive + state[DRIVE]) / 2 + push), 0.0)
        state[WHEEL] += (steering - state[WHEEL]) * (1 - math.exp(-dt / steering_lag))
        # Implicit in the tyres' forces, which are stiff at a crawl.
        coupling, steered = dt * arm * (rear - front), dt * front * math.tan(state[WHEEL]) * speed
        state[SIDEWAYS] = (
            speed * sideways + coupling * yaw_rate + steered - dt * speed**2 * yaw_rate
        ) / (speed + dt * (front + rear))
        state[YAW_RATE] = (inertia * speed * yaw_rate + coupling * sideways + arm * steered) / (
            inertia * speed + dt * arm**2 * (front + rear)
        )
        heading, mean = state[HEADING] + dt * yaw_rate / 2, (speed + state[SPEED]) / 2
        state[X] += dt * (mean * math.cos(heading) - sideways * math.sin(heading))
        state[Y] += dt * (mean * math.sin(heading) + sideways * math.cos(heading))
        state[HEADING] += dt * yaw_rate
