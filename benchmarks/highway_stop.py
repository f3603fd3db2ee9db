"""Plexe's test beside ACC and CACC: a swing at 0.2 Hz and a stop at 8 m/s², as the radio fails."""

import itertools
import multiprocessing
from functools import partial

import numpy as np

from benchmarks.cruise_controls import LAWS, CruiseControl
from benchmarks.fleet_runs import Faults, FleetRun
from benchmarks.machine import describe_machine

RADIOS = ("sound", "30 % loss", "blackout at the stop", "blackout throughout")
SPEED, STANDSTILL, CARS = 27.78, 2.0, 8
_SWING_FROM, _SETTLED = 15, 30
# The stop comes at each of five phases of the swing.
CASES = list(itertools.product(reversed(RADIOS), range(45, 50)))


class StopRun(FleetRun):
    """With no `law` the cars are ours, at the scenario's time gap unless another is given."""

    def __init__(self, radio, brake_at, law=None, time_gap=None, more=()):
        self._law, end = law, 10 * (brake_at + 15)
        changes = [f"swing_from={_SWING_FROM}", f"brake_at={brake_at}", f"steps={end}"]
        if time_gap:
            changes += [f"time_gap={time_gap}", f"acc_time_gap={time_gap}"]
        if law:
            changes.append(f"initial_gaps=[{STANDSTILL + time_gap * SPEED}]")
        start = {RADIOS[2]: 10 * brake_at, RADIOS[3]: 0}.get(radio, end)
        silent = dict.fromkeys(range(CARS), range(start, end))
        faults = Faults(loss=0.3 * (radio == RADIOS[1]), silent=silent, seed=brake_at)
        super().__init__("highway_stop", [*changes, *more], faults)

    def make_controller(self, settings):
        return (
            CruiseControl(settings, self._law) if self._law else super().make_controller(settings)
        )

    def figures(self):
        log = self.run()
        (times, speeds), gaps = log.truth("speeds"), log.truth("gaps")[1][:, :-1]
        steady = (times >= _SETTLED) & (times < 45)
        phases = 2 * np.pi * 0.2 * times[steady]
        waves = np.column_stack([np.sin(phases), np.cos(phases), np.vander(phases, 3)])
        swings = np.hypot(*np.linalg.lstsq(waves, speeds[steady], rcond=None)[0][:2])
        beacons = [beacon for tick in log.ticks for beacon in tick.messages.values()]
        return {
            "contacts": len(self.plant.score.contacts),
            "min_gap": log.truth("score")[1][-1, 1],
            "time_gap": ((gaps[steady] - STANDSTILL) / speeds[steady, :-1]).mean(),
            "growth": (swings[:-1] / swings[1:]).max(),
            "last_swing": swings[0] / swings[-1],
            "bytes": sum(beacon.size for beacon in beacons) / CARS / times[-1],
            "messages": len(beacons) / CARS / times[-1],
        }


def _figures(law, time_gap, case):
    return StopRun(*case, law, time_gap).figures()


def smallest_time_gap(law, cases):
    """To 0.02 s, at which none of these runs has a collision. It looks no further than 2.4 s."""
    low, high = 15, 120
    while high - low > 1:
        middle = (low + high) // 2
        crashes = any(_figures(law, middle / 50, case)["contacts"] for case in cases)
        low, high = (middle, high) if crashes else (low, middle)
    return high / 50


def _row(name, rows):
    worst = {key: max(row[key] for row in rows) for key in rows[0]}
    print(
        f"| {name} | {worst['time_gap']:.2f} | {sum(row['contacts'] for row in rows)} | "
        f"{min(row['min_gap'] for row in rows):.2f} | {worst['growth']:.2f} | "
        f"{worst['last_swing']:.2f} | {worst['messages']:.1f} | {worst['bytes']:.0f} |"
    )


def main():
    print(describe_machine("numba"))
    print(
        "| | Time gap, s | Collisions | Least gap, m | Swing, car to car | Last car's | /s | B/s |"
    )
    with multiprocessing.Pool() as pool:
        ours = pool.map(partial(_figures, None, None), CASES)
        for radio in RADIOS:
            _row(
                f"Ours, {radio}", [o for o, case in zip(ours, CASES, strict=True) if radio in case]
            )
        gaps = pool.map(partial(smallest_time_gap, cases=CASES), LAWS, chunksize=1)
        for law, gap in zip(LAWS, gaps, strict=True):
            _row(f"{law.name}, at {gap} s", pool.map(partial(_figures, law, gap), CASES))
        working = [case for case in CASES if case[0] in RADIOS[:2]]
        print(f"With no blackout, CACC survives at {smallest_time_gap(LAWS[1], working)} s.")


if __name__ == "__main__":
    main()
