"""Unit quaternions as tuples (x, y, z, w), which need no allocation in a kernel."""

import math

from symmpc_ros.solvers._jit.compiled import kernel

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]


@kernel
def product(left: Quaternion, right: Quaternion) -> Quaternion:
    (x, y, z, w), (a, b, c, d) = left, right
    return (
        w * a + x * d + y * c - z * b,
        w * b - x * c + y * d + z * a,
        w * c + x * b - y * a + z * d,
        w * d - x * a - y * b - z * c,
    )


@kernel
def about(axis: Vector, angle: float) -> Quaternion:
    sine = math.sin(angle / 2)
    return axis[0] * sine, axis[1] * sine, axis[2] * sine, math.cos(angle / 2)


@kernel
def rotate(orientation: Quaternion, vector: Vector) -> Vector:
    turned = product(orientation, (vector[0], vector[1], vector[2], 0.0))
    x, y, z, _ = product(turned, _inverse(orientation))
    return x, y, z


@kernel
def turn_between(start: Quaternion, end: Quaternion) -> Vector:
    """The shortest one, as axis times angle in the fixed frame."""
    x, y, z, w = product(end, _inverse(start))
    sine = math.sqrt(x * x + y * y + z * z)
    scale = math.copysign(2 * math.atan2(sine, abs(w)), w) / sine if sine else 0.0
    return x * scale, y * scale, z * scale


@kernel
def _inverse(orientation: Quaternion) -> Quaternion:
    x, y, z, w = orientation
    return -x, -y, -z, w
