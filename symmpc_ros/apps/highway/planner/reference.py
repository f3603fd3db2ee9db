"""The target for s + h·v at each step: as on a free road, but never past what is ahead."""

import math

from symmpc_ros.apps.highway.radio.beacon import STEP, UNIT
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry

SETTLING = 1.8
# An acceleration that no plan explains is expected to fade in this time.
_FADING = 1.0
# Closing in this slowly is left to the gap's error.
_CREEP = 1.0
_SUBSTEPS = 4


@entry
def foresee(
    course: Array, plan: Array, plan_age: float, wait: float, place: float, speed: float,
    surprise: float, shortfall: float, opening: float,
) -> None:  # fmt: skip
    """Fill `course` with a place and a speed after `wait`, and after each step from then on.

    `shortfall` is added to the places. It shrinks by `opening` each second, and so opens a gap.
    """
    time = 0.0
    for row in range(len(course)):
        seconds = (STEP if row else wait) / _SUBSTEPS
        for _ in range(_SUBSTEPS):
            middle = time + seconds / 2
            step = int((plan_age + middle) / STEP)
            planned = UNIT * plan[step] if 0 <= step < len(plan) else 0.0
            after = max(speed + seconds * (planned + surprise * math.exp(-middle / _FADING)), 0.0)
            time, place, speed = time + seconds, place + seconds * (speed + after) / 2, after
        course[row, 0], course[row, 1] = place + max(shortfall - opening * time, 0.0), speed


@entry
def fill_targets(
    targets: Array, courses: Array, caps: Array, start: float, time_gap: float,
    acceleration: float, comfortable: float, hardest: float,
) -> None:  # fmt: skip
    """`courses` are those of `foresee`, less the gap at rest. `caps` are speeds for each step."""
    place, speed = 0.0, start
    for step in range(len(targets)):
        change = (caps[step] - speed) / SETTLING + min(caps[step + 1] - caps[step], 0.0) / STEP
        change = change if caps[step] else min(change, -comfortable / 2)
        change = min(max(change, -1.5 * comfortable), acceleration)
        for ahead in range(len(courses)):
            other = courses[ahead, step, 1]
            closing = speed - other - _CREEP
            if closing > 0:
                room = courses[ahead, step, 0] - place - time_gap * (speed + other) / 2
                needed = closing**2 / (2 * max(room, closing / 2))
                # This settles at a little under the comfortable braking, from either side.
                easing = max(2 * (0.8 * comfortable - needed), -0.15 * needed)
                change = min(change, max(easing - needed, -hardest))
        after = max(speed + STEP * change, 0.0)
        place, speed = place + STEP * (speed + after) / 2, after
        targets[step] = place + time_gap * speed
        for ahead in range(len(courses)):
            # It never plans to back away.
            targets[step] = min(targets[step], max(courses[ahead, step + 1, 0], 0.0))
