"""Forward and inverse kinematics of hinges and slides in series, as a product of exponentials."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.quaternions import (
    Quaternion,
    Vector,
    about,
    product,
    rotate,
    turn_between,
)
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import eliminate, short_dot

_REACHED = 1e-3
_CONVERGED = 1e-6
_ROUNDS = 8
_LONGEST_STEP = 0.3
_DAMPING = 1e-5


@dataclass(eq=False)
class Geometry(Struct):
    """In the fixed frame, with each joint at its `rest`."""

    order: np.ndarray
    """The joints, from the base to the tool."""
    slides: np.ndarray
    """1 for a slide, 0 for a hinge."""
    axes: Array
    anchors: Array
    rest: Array
    ranges: Array
    """(joints, 2)."""
    tool: Array
    """Its position, and then its orientation."""


@dataclass(eq=False)
class Chain(Struct):
    geometry: Geometry
    joints: Array
    pose: Array
    """Of the tool at these joints."""
    jacobian: Array
    """(6, joints): to the tool's velocity, and then its angular velocity."""
    target: Array
    ranges: Array
    error: Array
    tableau: Array
    step: Array

    @classmethod
    def of(cls, geometry: Geometry) -> "Chain":
        count = len(geometry.order)
        shapes = count, 7, (6, count), 7, (count, 2), 6, (6, 7), count
        return cls(geometry, *(np.zeros(shape) for shape in shapes))


@entry
def forward(c: Chain) -> None:
    """From `joints` to `pose` and `jacobian`."""
    _forward(c)


@entry
def inverse(c: Chain, lever: float) -> bool:
    """Move `joints` by damped least squares, and tell whether `pose` reached `target`.

    A radian counts for `lever` metres. A joint beyond its range goes no further out.
    """
    for j in range(len(c.joints)):
        c.ranges[j, 0] = min(c.geometry.ranges[j, 0], c.joints[j])
        c.ranges[j, 1] = max(c.geometry.ranges[j, 1], c.joints[j])
    for _ in range(_ROUNDS):
        if _measure(c, lever) < _CONVERGED:
            return True
        _least_squares(c)
        if _drop_stuck_joints(c):
            _least_squares(c)
        _advance(c)
    return _measure(c, lever) < _REACHED


@routine
def _forward(c: Chain) -> None:
    g, shift, turn = c.geometry, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
    for i in range(len(g.order)):
        j = g.order[i]
        axis, moved = rotate(turn, _vector(g.axes[j])), c.joints[j] - g.rest[j]
        if g.slides[j]:
            shift = _sum(shift, moved, axis)
            _write_column(c, j, axis, (0.0, 0.0, 0.0))
        else:
            anchor = _sum(shift, 1.0, rotate(turn, _vector(g.anchors[j])))
            turn = product(about(axis, moved), turn)
            shift = _sum(anchor, -1.0, rotate(turn, _vector(g.anchors[j])))
            _write_column(c, j, _cross(anchor, axis), axis)
    position = _sum(shift, 1.0, rotate(turn, _vector(g.tool)))
    c.pose[0], c.pose[1], c.pose[2] = position
    c.pose[3], c.pose[4], c.pose[5], c.pose[6] = product(turn, _orientation(g.tool))
    # So far each column has the velocity of the point at the origin.
    for j in range(len(c.joints)):
        linear, angular = _vector(c.jacobian[:3, j]), _vector(c.jacobian[3:, j])
        _write_column(c, j, _sum(linear, 1.0, _cross(angular, position)), angular)


@routine
def _measure(c: Chain, lever: float) -> float:
    """Write the error and its Jacobian, in metres, and return its length."""
    _forward(c)
    turn = turn_between(_orientation(c.pose), _orientation(c.target))
    for i in range(3):
        c.error[i], c.error[3 + i] = c.target[i] - c.pose[i], lever * turn[i]
        for j in range(len(c.joints)):
            c.jacobian[3 + i, j] *= lever
    return math.sqrt(short_dot(c.error, c.error, 6))


@routine
def _least_squares(c: Chain) -> None:
    """step = Jᵀ (J Jᵀ + damping · I)⁻¹ error."""
    for i in range(6):
        for k in range(6):
            c.tableau[i, k] = short_dot(c.jacobian[i], c.jacobian[k], len(c.step))
        c.tableau[i, i] += _DAMPING
        c.tableau[i, 6] = c.error[i]
    eliminate(c.tableau, 0, 6, 7)
    for j in range(len(c.step)):
        c.step[j] = short_dot(c.jacobian[:, j], c.tableau[:, 6], 6)


@kernel
def _drop_stuck_joints(c: Chain) -> bool:
    dropped = False
    for j in range(len(c.step)):
        if c.joints[j] >= c.ranges[j, 1] if c.step[j] > 0 else c.joints[j] <= c.ranges[j, 0]:
            _write_column(c, j, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
            dropped = True
    return dropped


@kernel
def _advance(c: Chain) -> None:
    excess = 1.0
    for j in range(len(c.step)):
        excess = max(excess, abs(c.step[j]) / _LONGEST_STEP)
    for j in range(len(c.step)):
        c.joints[j] = min(max(c.joints[j] + c.step[j] / excess, c.ranges[j, 0]), c.ranges[j, 1])


@kernel
def _write_column(c: Chain, joint: int, linear: Vector, angular: Vector) -> None:
    for i in range(3):
        c.jacobian[i, joint], c.jacobian[3 + i, joint] = linear[i], angular[i]


@kernel
def _vector(values: Array) -> Vector:
    return values[0], values[1], values[2]


@kernel
def _orientation(pose: Array) -> Quaternion:
    return pose[3], pose[4], pose[5], pose[6]


@kernel
def _sum(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
