"""The paper's point mass among moving boxes, and a closed loop that is checked between samples."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from symmpc_ros.solvers import AvoidanceProblem, Status
from symmpc_ros.solvers.homotopy.obstacles import box

PERIOD, STEPS, SUBSTEPS, POSITION = 0.1, 60, 25, [0, 2, 4]
# Mass 2 and friction 1, as (x, u)' = RATE (x, u).
RATE = np.zeros((9, 9))
RATE[:6, :6], RATE[:6, 6:] = (
    np.kron(np.eye(3), [[0, 1], [0, -0.5]]),
    np.kron(np.eye(3), [[0], [0.5]]),
)
_WITHIN_A_STEP = np.array([expm(RATE * PERIOD * n / SUBSTEPS)[:6] for n in range(SUBSTEPS + 1)])
A, B = _WITHIN_A_STEP[-1, :, :6], _WITHIN_A_STEP[-1, :, 6:]


def at_rest(position):
    return np.kron(position, [1.0, 0.0])


def point_mass(goal=(5, 5, 5), force=100.0, **changes):
    given = {"A": A, "B": B, "Q": np.eye(6), "R": 1e-3 * np.eye(3), "start": np.zeros(6)}
    limits = {"steps": STEPS, "u_min": -force, "u_max": force, "position": POSITION}
    return AvoidanceProblem(**{**given, "goal": at_rest(goal), **limits, **changes})


@dataclass
class MovingBox:
    """It moves at a steady speed, in metres a step, until the step at which it stops."""

    centre: np.ndarray
    size: np.ndarray
    velocity: np.ndarray = (0, 0, 0)
    stops: int = 0
    rotation: np.ndarray = ((1, 0, 0), (0, 1, 0), (0, 0, 1))

    def centres(self, steps):
        return self.centre + np.outer(np.minimum(steps, self.stops), self.velocity)

    def prediction(self, step):
        C, d = box(np.zeros(3), self.size, self.rotation)
        steps = np.arange(step, max(min(self.stops, step + STEPS), step) + 1)
        return [(C, offsets) for offsets in d + self.centres(steps) @ C.T]

    def distances(self, steps, positions):
        """Negative inside."""
        beyond = np.abs((positions - self.centres(steps)) @ self.rotation) - np.divide(self.size, 2)
        return np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(axis=1), 0)

    def least_distance(self, steps, positions):
        """At most 0 if the straight line between two of these positions touches it."""
        local, half = (positions - self.centres(steps)) @ self.rotation, np.divide(self.size, 2)
        way = np.diff(local, axis=0)
        way[np.abs(way) < 1e-12] = 1e-12
        shares = np.array([(side * half - local[:-1]) / way for side in (-1, 1)])
        enters, leaves = shares.min(axis=0).max(axis=1), shares.max(axis=0).min(axis=1)
        touches = (np.maximum(enters, 0) <= np.minimum(leaves, 1)).any()
        return min(self.distances(steps, positions).min(), 0 if touches else np.inf)


PAPERS_BOX = MovingBox(np.array([4.0, 4.2, 4.4]), [1.6, 1.6, 1.6], [-0.16, -0.17, -0.18], 10)


def fine_path(states, inputs):
    """Steps, with their fractions, and the true positions at them."""
    z = np.hstack([states[: len(inputs)], inputs])
    positions = np.einsum("nij,kj->kni", _WITHIN_A_STEP[:, POSITION], z).reshape(-1, 3)
    steps = np.arange(len(inputs))[:, None] + np.linspace(0, 1, SUBSTEPS + 1)
    return steps.ravel(), positions


def least_distance(boxes, states, inputs):
    return min((b.least_distance(*fine_path(states, inputs)) for b in boxes), default=np.inf)


def random_scene(seed, **changes):
    """One to five boxes that cross the straight path; some are thin, and some fast.

    A path exists: each box is drawn again until it misses a random detour, of which the solver is
    not told.
    """
    rng = np.random.default_rng(seed)
    goal = Rotation.random(random_state=rng).apply([rng.uniform(4, 9), 0, 0])
    radius = rng.choice([0, 0.1, 0.25])
    problem = point_mass(goal, rng.choice([15, 30, 100]), safety_radius=radius, **changes)
    detour, boxes, count = _random_detour(rng, goal), [], rng.integers(1, 6)
    while len(boxes) < count:
        size = rng.uniform(0.5, 2.5, 3) * rng.choice([[1, 1, 1], [0.01, 1, 1], [0.1, 0.1, 2]])
        velocity = Rotation.random(random_state=rng).apply(
            [rng.choice([0.02, 0.1, 0.3, 1.5]), 0, 0]
        )
        crossing, share = rng.integers(3, 30), rng.uniform(0.15, 0.9)
        centre = share * goal + rng.normal(0, 0.3, 3) - crossing * velocity
        rotation = Rotation.random(random_state=rng).as_matrix()
        candidate = MovingBox(centre, size, velocity, crossing + rng.choice([0, 10, 60]), rotation)
        at_goal = candidate.distances(np.arange(STEPS, 2 * STEPS, 0.04), goal[None]).min()
        if min(least_distance([candidate], *detour), at_goal) > 2 * radius + 0.2:
            boxes.append(candidate)
    return problem, boxes


def _random_detour(rng, goal):
    """The least effort that passes a random point at a random step."""
    effects = np.array([np.linalg.matrix_power(A, k) @ B for k in range(STEPS)])
    while True:
        step, waypoint = rng.integers(15, 40), goal / 2 + rng.normal(0, 2, 3)
        passing = np.hstack([*effects[:step][::-1], np.zeros((6, 3 * (STEPS - step)))])[POSITION]
        wanted = np.vstack([np.hstack(effects[::-1]), passing]), np.r_[at_rest(goal), waypoint]
        inputs = np.linalg.lstsq(*wanted, rcond=None)[0].reshape(STEPS, 3)
        if np.abs(inputs).max() < 14:
            states = [np.zeros(6)]
            for u in inputs:
                states.append(A @ states[-1] + B @ u)
            return np.array(states), inputs


@dataclass
class Drive:
    states: np.ndarray
    inputs: np.ndarray
    """As the plant got them: with the push."""
    solutions: list

    @property
    def blocked(self):
        return [k for k, s in enumerate(self.solutions) if s.status is Status.INFEASIBLE]


def drive(solver, boxes, steps=STEPS, *, push=0.0, seed=0, seen=None):
    """`push` bounds a random force. `seen(step)` may replace the boxes' predictions."""
    rng, states, inputs, solutions = np.random.default_rng(seed), [solver.problem.start], [], []
    for k in range(steps):
        obstacles = seen(k) if seen else [b.prediction(k) for b in boxes]
        solutions.append(solver.solve(states[-1], step=k, obstacles=obstacles))
        inputs.append(solutions[-1].inputs[0] + push * rng.uniform(-1, 1, 3))
        states.append(A @ states[-1] + B @ inputs[-1])
    return Drive(np.array(states), np.array(inputs), solutions)
