"""The plans that a run's ticks predicted, and the constraints that were active in them."""

import math
from collections import Counter
from typing import Any

from symmpc_ros.control import prediction
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.runs.plots.numbers import listed

_MOST_NUMBERS = 400_000
_MOST_MEMBERS = 12


def plans_of(log: RunLog) -> dict[str, list[dict[str, Any]]]:
    """By member. Of a long run, only every so many are kept."""
    sizes = Counter[str]()
    for tick in log.ticks:
        sizes[tick.member] += sum(v.size for n, v in tick.signals.items() if prediction.is_part(n))
    members = sorted(+sizes, key=lambda name: (len(name), name))[:_MOST_MEMBERS]
    stride = max(math.ceil(sum(sizes[member] for member in members) / _MOST_NUMBERS), 1)
    plans, seen = {member: list[dict[str, Any]]() for member in members}, Counter[str]()
    for tick in (tick for tick in log.ticks if tick.member in plans):
        if (found := prediction.from_signals(tick.signals)) is None:
            continue
        if not seen[tick.member] % stride:
            plans[tick.member].append(
                {
                    "time": round(log.seconds(tick.stamp), 9),
                    "tick": tick.sequence,
                    "note": tick.cause,
                    "ahead": listed(found.times),
                    "courses": {n: listed(rows.T, 4) for n, rows in found.courses.items()},
                    "active": found.active,
                }
            )
        seen[tick.member] += 1
    return {member: own for member, own in plans.items() if own}
