"""Holds a vehicle to its plan: by feedback, by a new plan, and as the last resort by braking."""

import numpy as np

from symmpc_ros.apps.platoon.command import MOST_POINTS, Command
from symmpc_ros.apps.platoon.formulation import Platoon
from symmpc_ros.apps.platoon.vehicle import State
from symmpc_ros.control import Sample
from symmpc_ros.solvers import ArbitratedAgent
from symmpc_ros.solvers.distributed.trajectory import TOLERANCE

_AT_REST = 1e-6
# Without it, rounding would be an event where the stated disturbance is zero.
_LEAST_MARGIN = 1e-4


class Tracker:
    def __init__(self, platoon: Platoon, agent: ArbitratedAgent) -> None:
        self._platoon, self._agent, self._vehicle = platoon, agent, platoon.vehicles[agent.index]
        self._offset = float(platoon.offsets[agent.index])
        self._last: tuple[int, State, float] | None = None
        """The last step that it decided, with its state and input."""
        self._off_plan: State | None = None
        """The next state, if the vehicle has left its plan."""
        self._changes_seen = -1
        self.applied = False
        """Whether the drive got this step's input."""
        self.braking_until = -1
        self.strays = self.stops = 0

    @property
    def warning(self) -> str:
        if not self._off_plan:
            return ""
        return "it is further off its plan than `disturbance` allows, so the gaps are not assured"

    def estimate(self, odometry: Sample, step: int) -> State:
        """The state at the step's start. The model covers the time since the measurement."""
        vehicle, plan = self._vehicle, self._agent.following
        age, speed = step * vehicle.step - odometry.time, float(odometry.value.speed)
        position = float(odometry.value.position) + self._offset
        if self._last and self._last[0] == step - 1:
            _, start, u = self._last
        else:
            start, u = (position, speed), float(plan.input(step - 1)[0]) * (plan.plan.step < step)
        then, now = (vehicle.advance(start, u, 1 - ago / vehicle.step) for ago in (age, 0.0))
        return now[0] + position - then[0] + age * (speed - then[1]), now[1] + speed - then[1]

    def decide(self, state: State, step: int) -> None:
        vehicle, agent = self._vehicle, self._agent
        planned, after = (agent.following.state(k).tolist() for k in (step, step + 1))
        u = vehicle.track(state, (planned[0], planned[1]), after[1])
        ahead, faster = state[0] - planned[0], state[1] - planned[1]
        unmended = self._off_plan and np.abs(np.subtract(planned, self._off_plan)).max() > TOLERANCE
        self._last, self._off_plan, self.applied = (step, state, u), None, True
        if (
            abs(ahead) <= vehicle.position_margin + _LEAST_MARGIN
            and abs(faster) <= vehicle.speed_margin + _LEAST_MARGIN
        ):
            return
        self._off_plan, self.strays = vehicle.advance(state, u), self.strays + 1
        # If it lags and the one behind cannot be told, braking would only close that gap faster.
        heard = not set(agent.outbox.unanswered(step * agent.slots)) & set(agent.ledger.neighbours)
        if unmended and (heard or ahead * state[1] > 0):
            self._brake(step)
        else:
            agent.leave_plan(np.array(self._off_plan))

    def give_way(self, step: int) -> None:
        """Brake if a neighbour has had to leave the agreed plans, and braking helps."""
        agent, ledger = self._agent, self._agent.ledger
        if ledger.changes == self._changes_seen:
            return
        self._changes_seen = ledger.changes
        if clashes := ledger.clashes(agent.following, step):
            braking = self._platoon.braking_plan(agent.index, self._next_state(step), step + 1)
            left = ledger.clashes(agent.unroll(braking), step)
            if any(left.get(j, 0.0) < amount - 1e-3 for j, amount in clashes.items()):
                self._brake(step)

    def command(self, step: int, *, with_plan: bool) -> Command:
        plan, points = self._agent.following, np.zeros((0, 3))
        first = max(step, plan.plan.step)
        if with_plan:
            moving = np.flatnonzero(np.abs(plan.states - plan.plan.rest).max(axis=1) > _AT_REST)
            count = min(
                max(plan.plan.step + int(moving.max(initial=0)) - first, 0) + 2, MOST_POINTS
            )
            points = np.hstack(
                [plan.window(series, first, count) for series in (plan.states, plan.inputs)]
            )
            points[-1] = *plan.plan.rest, 0.0
            points[:, 0] -= self._offset
        if self._last and self._last[0] == step and self.applied:
            return Command(False, self._last[2], first, self._vehicle.step, points)
        return Command(True, 0.0, first, self._vehicle.step, points)

    def _next_state(self, step: int) -> State:
        if self._off_plan and self._last and self._last[0] == step:
            return self._off_plan
        position, speed = self._agent.following.state(step + 1).tolist()
        return position, speed

    def _brake(self, step: int) -> None:
        """From the next step on, so that those behind can begin at the same moment."""
        plan = self._platoon.braking_plan(self._agent.index, self._next_state(step), step + 1)
        self._agent.impose(plan)
        self.braking_until, self.stops = step + 1 + len(plan.inputs), self.stops + 1
