"""The tool as a point mass, and its free path to the goal."""

from collections.abc import Sequence

import numpy as np

from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import AvoidanceProblem, HomotopySolver, Solution
from symmpc_ros.solvers.homotopy.obstacles import Faces
from symmpc_ros.solvers.sampling import zero_order_hold


def point_mass(mass: float, friction: float, duration: float) -> tuple[Array, Array]:
    """A and B under a held force. The state is the position, and then the velocity."""
    step = zero_order_hold(np.array([[0, 1, 0], [0, -friction / mass, 1 / mass]]), duration)
    A, B = np.split(np.asarray(np.kron(step, np.eye(3))), [6], axis=1)
    return A.copy(), B.copy()


class Guidance:
    """A step of the plan may last several periods. Each period still plans from its own state."""

    def __init__(self, settings: ManipulatorSettings) -> None:
        self._settings, self.step_time = settings, settings.period * settings.periods_per_step
        self._period = point_mass(settings.mass, settings.friction, settings.period)
        limit = np.repeat([np.inf, settings.max_speed], 3)
        problem = AvoidanceProblem(
            *point_mass(settings.mass, settings.friction, self.step_time),
            Q=np.diag(np.repeat([settings.position_weight, settings.speed_weight], 3)),
            R=settings.force_weight * np.eye(3),
            start=np.zeros(6),
            goal=np.zeros(6),
            steps=settings.horizon,
            u_min=-settings.max_force,
            u_max=settings.max_force,
            position=[0, 1, 2],
            x_min=-limit,
            x_max=limit,
            safety_radius=settings.safety_radius + settings.tracking_error,
            drift=settings.drift,
        )
        self._solver = HomotopySolver(
            problem, refine=settings.refine, obstacles=settings.max_obstacles
        )
        self.reset()

    def reset(self) -> None:
        self._solver.reset()
        self._goal: Array | None = None
        self._began = 0.0

    def solve(
        self,
        now: float,
        state: Array,
        goal: Array,
        obstacles: Sequence[list[Faces]],
        time_limit: float | None,
        iteration_limit: int | None,
    ) -> Solution:
        if self._goal is None:
            self._began = now
        if self._goal is None or (goal != self._goal).any():
            self._goal = goal
            self._solver.set_goal(np.concatenate([goal, np.zeros(3)]))
        step = round((now - self._began) / self._settings.period) // self._settings.periods_per_step
        return self._solver.solve(
            state, time_limit, iteration_limit, step=step, obstacles=obstacles
        )

    def by_period(self, solution: Solution) -> list[tuple[Array, Array]]:
        """The force in each period for which a plan may stand, and the state at its end."""
        settings, (A, B), state, periods = self._settings, self._period, solution.states[0], []
        for i in range(min(settings.plan_ticks + 1, settings.horizon * settings.periods_per_step)):
            force = solution.inputs[i // settings.periods_per_step]
            state = A @ state + B @ force
            periods.append((force, state))
        return periods
