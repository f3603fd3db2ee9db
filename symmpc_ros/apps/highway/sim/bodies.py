"""All vehicles as rectangles: which touch, and what a sensor sees of them.

A body is a row of `OBJECT_FIELDS` in the map, followed by its heading.
"""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel

ID, X, Y, VX, VY, LENGTH, WIDTH, HEADING = range(8)
COLUMNS = 8


@kernel
def _are_apart_along(bodies: Array, own: int, other: int) -> bool:
    """Whether one of the first body's two axes separates them."""
    cos, sin = math.cos(bodies[own, HEADING]), math.sin(bodies[own, HEADING])
    x, y = bodies[other, X] - bodies[own, X], bodies[other, Y] - bodies[own, Y]
    turn = bodies[other, HEADING] - bodies[own, HEADING]
    aligned, across = abs(math.cos(turn)), abs(math.sin(turn))
    length, width = bodies[other, LENGTH], bodies[other, WIDTH]
    return bool(
        2 * abs(cos * x + sin * y) >= bodies[own, LENGTH] + aligned * length + across * width
        or 2 * abs(cos * y - sin * x) >= bodies[own, WIDTH] + across * length + aligned * width
    )


@entry
def touched_by(bodies: Array, own: int) -> int:
    """The row of a body that overlaps this one, or −1."""
    for other in range(len(bodies)):
        if not (
            other == own
            or _are_apart_along(bodies, own, other)
            or _are_apart_along(bodies, other, own)
        ):
            return other
    return -1


@entry
def sense(bodies: Array, own: int, reach: float, noise: Array, seen: Array) -> int:
    """Fill `seen` with the others in reach, in this body's frame, and count them.

    `noise` has a row of errors for each body: in x, and in the speed along it.
    """
    cos, sin, count = math.cos(bodies[own, HEADING]), math.sin(bodies[own, HEADING]), 0
    for other in range(len(bodies)):
        x, y = bodies[other, X] - bodies[own, X], bodies[other, Y] - bodies[own, Y]
        if other != own and math.hypot(x, y) - bodies[other, LENGTH] / 2 <= reach:
            vx, vy = bodies[other, VX], bodies[other, VY]
            seen[count, ID] = bodies[other, ID]
            seen[count, X], seen[count, Y] = cos * x + sin * y + noise[other, 0], cos * y - sin * x
            seen[count, VX] = cos * vx + sin * vy + noise[other, 1]
            seen[count, VY] = cos * vy - sin * vx
            seen[count, LENGTH], seen[count, WIDTH] = bodies[other, LENGTH], bodies[other, WIDTH]
            count += 1
    return count


@entry
def gap_ahead(bodies: Array, own: int) -> float:
    """Between bumpers, to the nearest body within 100 m that is in its line of travel."""
    cos, sin, least = math.cos(bodies[own, HEADING]), math.sin(bodies[own, HEADING]), math.inf
    for other in range(len(bodies)):
        x, y = bodies[other, X] - bodies[own, X], bodies[other, Y] - bodies[own, Y]
        along, across = cos * x + sin * y, cos * y - sin * x
        # On a curve, the chord between two vehicles of one lane halves the angle between them.
        turn = math.atan(math.tan(bodies[other, HEADING] - bodies[own, HEADING]))
        across -= along * turn / 2
        if 0 < along < 100 and 2 * abs(across) < bodies[own, WIDTH] + bodies[other, WIDTH]:
            least = min(least, along - (bodies[own, LENGTH] + bodies[other, LENGTH]) / 2)
    return least
