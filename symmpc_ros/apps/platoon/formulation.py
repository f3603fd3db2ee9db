"""The platoon as one `PwaMpc`, whose state for a vehicle is (its position + offset, its speed).

The offset is its place behind the leader, so in formation all vehicles have the same state.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from symmpc_ros.apps.platoon.settings import VehicleSettings
from symmpc_ros.apps.platoon.vehicle import State, Vehicle
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers import CouplingGraph, PwaMpc
from symmpc_ros.solvers.distributed.messages import SharedPlan

_STANDING = 1e-9


class Platoon:
    def __init__(self, settings: VehicleSettings) -> None:
        count, self.settings = settings.vehicles, settings
        self.vehicles = [Vehicle.of(settings, i) for i in range(count)]
        for vehicle in self.vehicles:
            vehicle.check()
        self.offsets = settings.spacing * np.arange(count - 1, -1, -1)
        clearances = np.array([vehicle.clearance for vehicle in self.vehicles])
        self.least_gaps = settings.min_gap + clearances[:-1] + clearances[1:]
        """What plans keep to, with the margins."""
        if (needed := self.least_gaps.max(initial=0.0)) >= settings.spacing:
            raise InputError(
                f"spacing ({settings.spacing:g}) must exceed min_gap and the margins ({needed:.3g})"
            )
        positions, speeds = np.eye(2 * count)[0::2], np.eye(2 * count)[1::2]
        closing, leader = positions[:-1] - positions[1:], positions[-1:]
        limits = np.array([vehicle.planning_limit for vehicle in self.vehicles])
        self.problem = PwaMpc(
            modes=[vehicle.modes() for vehicle in self.vehicles],
            Q=settings.position_weight * leader.T @ leader
            + settings.place_weight * positions[:-1].T @ positions[:-1]
            + settings.spacing_weight * closing.T @ closing
            + settings.speed_weight * speeds.T @ speeds,
            R=settings.input_weight * np.eye(count),
            P=None,
            horizon=settings.horizon,
            u_min=-limits,
            u_max=limits,
            state_set=(closing, settings.spacing - self.least_gaps),
            border_margin=max(1e-6, *(vehicle.speed_margin for vehicle in self.vehicles)),
        )
        self.graph = CouplingGraph(self.problem)

    def braking_plan(self, index: int, state: State, step: int) -> SharedPlan:
        states, inputs = self._braking(index, state)
        return self.plan_of(index, step, states, inputs)

    def plan_of(self, index: int, step: int, states: Array, inputs: Array) -> SharedPlan:
        """From states that end at rest, and the inputs between them."""
        modes = np.array([self.vehicles[index].mode_at(v) for v in states[:-1, 1]], np.intp)
        rest = np.array([states[-1, 0], 0.0])
        return SharedPlan(index, 0, step, step, True, states[0], inputs[:, None], modes, rest)

    def check_start(self, positions: Sequence[float], speeds: Sequence[float]) -> None:
        """Until they have agreed on plans the vehicles brake, so that must be safe."""
        paths, faults = [], []
        for i, (position, speed) in enumerate(zip(positions, speeds, strict=True)):
            if not self.vehicles[i].ends[0] <= speed <= self.vehicles[i].ends[-1]:
                faults.append(f"vehicle {i + 1} is at {speed:g} m/s, outside mode_speeds")
            paths.append(self._braking(i, (position, speed))[0][:, 0])
        steps = np.arange(max(map(len, paths)))
        gaps = np.diff([path.take(steps, mode="clip") for path in paths], axis=0).min(axis=1)
        faults += [
            self.describe_clash(int(i), gaps[i]) for i in np.flatnonzero(gaps < self.least_gaps)
        ]
        if faults:
            raise InputError(f"the start is infeasible: {'; '.join(faults)}")

    def describe_clash(self, rear: int, gap: float) -> str:
        return (
            f"vehicles {rear + 1} and {rear + 2} come within {gap:.3g} m of each other even if "
            f"both brake, and need {self.least_gaps[rear]:.3g} m"
        )

    def _braking(self, index: int, state: State) -> tuple[Array, Array]:
        vehicle, states, inputs = self.vehicles[index], [state], list[float]()
        while abs(states[-1][1]) > _STANDING:
            if len(inputs) == self.settings.horizon:
                raise InputError(
                    f"vehicle {index + 1} cannot stop from {state[1]:g} m/s in the horizon"
                )
            inputs.append(vehicle.brake(states[-1][1]))
            states.append(vehicle.advance(states[-1], inputs[-1]))
        return np.array(states), np.array(inputs)


def platoon_of(settings: VehicleSettings) -> Platoon:
    """The vehicles of one process share it."""
    return _shared(replace(settings, vehicle=0, fault="none", silent_from=0.0))


_shared = lru_cache(maxsize=4)(Platoon)
