"""Whether an arm is clear of fixed obstacles and of itself, at a point and all along a line.

No sphere moves faster than its levers allow. So its slack at one point proves a stretch of the line
on both sides, and the stretches are made to cover the line.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import Body, place
from symmpc_ros.geometry.solids import Solids, distances
from symmpc_ros.solvers._jit.compiled import entry, routine, vector_kernel
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers._jit.vectors import larger

EXEMPT = -1e3
"""As a needed distance: the two may touch."""
_MOST_STRETCHES = 2000
_FAR = 1e3


@dataclass(eq=False)
class Space(Struct):
    body: Body
    solids: Solids
    needed: Array
    """(solids, spheres): the least distance of each centre."""
    apart: Array
    """(spheres, spheres): the same between two centres. The second is on a later link."""
    partners: np.ndarray
    """For each sphere, the first that it must keep apart from."""
    give: Array
    """(links, spheres): how much of what is needed is only padding. Row 0 is for the solids, and
    row k + 1 for the spheres of link k; so it is in `slack` and `speeds`."""
    slack: Array
    speeds: Array
    """The most that a centre moves in a unit of the line, as seen from the base or a link."""
    distance: Array
    joints: Array
    rates: Array
    stretches: Array
    looks = Float()
    """How often the arm has been placed, which is the measure of work."""

    @classmethod
    def of(cls, body: Body, solids: Solids, needed: Array, apart: Array) -> "Space":
        links, spheres = body.levers.shape
        partners = np.column_stack([apart > EXEMPT / 2, np.ones(spheres, bool)]).argmax(axis=1)
        shapes = *[(links, spheres)] * 3, spheres, links, links, (_MOST_STRETCHES, 2)
        return cls(body, solids, needed, apart, partners, *map(np.zeros, shapes))


@entry
def is_clear_at(space: Space, joints: Array) -> bool:
    return measure(space, joints) > 0


@entry
def is_path_clear(space: Space, path: Array) -> bool:
    return is_free(space, path)


@routine
def is_free(space: Space, path: Array) -> bool:
    for corner in range(1, len(path) - 1):
        if measure(space, path[corner]) <= 0:
            return False
    for leg in range(len(path) - 1):  # noqa: SIM110
        if not is_line_clear(space, path[leg], path[leg + 1], 0.0):
            return False
    return True


@routine
def is_line_clear(space: Space, start: Array, end: Array, leniency: float) -> bool:
    """The middle of each unproven stretch comes first, as that finds a collision soonest.

    A point that is looked at may use `leniency` of the padding, and the others half of the rest.
    """
    joints, stretches, count = space.joints, space.stretches, 1
    for j in range(len(joints)):
        space.rates[j] = abs(end[j] - start[j])
    bound_speeds(space)
    stretches[0, 0], stretches[0, 1] = 0.0, 1.0
    for index in range(len(stretches)):
        if index == count:
            return True
        low, high = stretches[index, 0], stretches[index, 1]
        middle = (low + high) / 2
        for j in range(len(joints)):
            joints[j] = start[j] + middle * (end[j] - start[j])
        proven = proven_stretch(space, joints, leniency)
        if proven <= 0 or count + 2 > len(stretches):
            return False
        if middle + proven < high:
            stretches[count, 0], stretches[count, 1] = low, middle - proven
            stretches[count + 1, 0], stretches[count + 1, 1] = middle + proven, high
            count += 2
    return False


@routine
def proven_stretch(space: Space, joints: Array, leniency: float) -> float:
    """How far the arm stays clear from here, at `speeds`. Zero if it is not clear here."""
    if measure(space, joints) <= 0 and _least(space, leniency) <= 0:
        return 0.0
    return 1 / _haste(space, (1 + leniency) / 2)


@routine
def measure(space: Space, joints: Array) -> float:
    """Fill in the slack, and return the least."""
    body, slack = space.body, space.slack
    place(body, joints)
    space.looks += 1
    _fill(slack, _FAR)
    for index in range(len(space.needed)):
        needed = space.needed[index]
        distances(space.solids, index, (0.0, 0.0, 0.0), body.centres, needed, space.distance)
        lower_to(slack[0], space.distance, needed)
    for link in range(len(slack) - 1):
        for sphere in range(body.firsts[link], body.firsts[link + 1]):
            if space.partners[sphere] < len(body.radii):
                _keep_apart(space, sphere, slack[link + 1])
    return _least(space, 0.0)


@vector_kernel
def bound_speeds(space: Space) -> None:
    """From `rates`, which are the most that each joint moves."""
    body, last = space.body, len(space.speeds) - 1
    for link in range(last, -1, -1):
        rate, levers, speeds = space.rates[body.order[link]], body.levers[link], space.speeds[link]
        beyond, share = space.speeds[min(link + 1, last)], 1.0 if link < last else 0.0
        for i in range(len(speeds)):
            speeds[i] = rate * levers[i] + share * beyond[i]


@vector_kernel
def lower_to(slack: Array, distance: Array, needed: Array) -> None:
    for i in range(len(slack)):
        slack[i] = -larger(-slack[i], needed[i] - distance[i])


@vector_kernel
def _keep_apart(space: Space, sphere: int, row: Array) -> None:
    first, centres = space.partners[sphere], space.body.centres
    x, y, z = centres[0, sphere], centres[1, sphere], centres[2, sphere]
    xs, ys, zs = centres[0, first:], centres[1, first:], centres[2, first:]
    slack, needed = row[first:], space.apart[sphere, first:]
    for i in range(len(slack)):
        distance = math.sqrt((xs[i] - x) ** 2 + (ys[i] - y) ** 2 + (zs[i] - z) ** 2)
        slack[i] = -larger(-slack[i], needed[i] - distance)


@vector_kernel
def _fill(rows: Array, value: float) -> None:
    for row in range(len(rows)):
        for i in range(rows.shape[1]):
            rows[row, i] = value


@vector_kernel
def _least(space: Space, share: float) -> float:
    worst = -_FAR
    for row in range(len(space.slack)):
        slack, give = space.slack[row], space.give[row]
        for i in range(len(slack)):
            worst = larger(worst, -slack[i] - share * give[i])
    return -worst


@vector_kernel
def _haste(space: Space, share: float) -> float:
    haste = 1e-9
    for row in range(len(space.slack)):
        slack, give, speeds = space.slack[row], space.give[row], space.speeds[row]
        for i in range(len(slack)):
            haste = larger(haste, speeds[i] / (slack[i] + share * give[i]))
    return haste
