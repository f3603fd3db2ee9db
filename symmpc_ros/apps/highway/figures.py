"""What the vehicles of a run have reported."""

import numpy as np

from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.checks import Array

COUNTS = (
    "events",
    "bytes_sent",
    "emergencies",
    "guarded_ticks",
    "lane_changes",
    "lane_changes_aborted",
)
_SIZES = {"motion": 4, "platoon": 3, "counts": len(COUNTS)}


def reports(log: RunLog) -> dict[str, dict[str, Array]]:
    """For each vehicle that has planned: its signals, and their `times`."""
    found = {}
    for member, ticks in log.by_member().items():
        ticks = [t for t in ticks if all(len(t.signals.get(n, ())) == _SIZES[n] for n in _SIZES)]
        if ticks:
            found[member] = {name: np.array([t.signals[name] for t in ticks]) for name in _SIZES}
            found[member]["times"] = np.array([log.seconds(tick.stamp) for tick in ticks])
    return found


def totals(log: RunLog) -> tuple[list[int], int]:
    """The `COUNTS` of all vehicles through any restarts, and how many lead a platoon in the end."""
    counts, leaders = np.zeros(len(COUNTS)), set()
    for own in reports(log).values():
        counts += np.maximum(np.diff(own["counts"], axis=0, prepend=0), 0).sum(axis=0)
        leader, follows, _ = own["platoon"][-1]
        leaders |= {leader} if follows else set()
    return [int(count) for count in np.nan_to_num(counts, posinf=0)], len(leaders)
