"""Time to balance and energy lost: MPC beside the usual rules, and on other voltage curves.

Every controller has the same estimator, limits and deadband, and meets the same packs and loads.
"""

import argparse
from pathlib import Path

import numpy as np

from symmpc_ros.apps.battery.controller import BalancingController
from symmpc_ros.apps.battery.planner import Planner
from symmpc_ros.control import Plan
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate
from symmpc_ros.runs.summary import summarize

SEEDS = range(10)


class HighestFirst(Planner):
    """Discharge the highest cell down to a level; give what is left of the period to the next."""

    def plan(self, view, _surplus, _free, room, *_):
        distance, duties, left = self._distance(view.soc), np.zeros(len(view.soc)), 1.0
        for cell in np.argsort(-np.abs(distance)):
            most = -room.lower[cell] if distance[cell] > 0 else room.upper[cell]
            share = min(left, most, abs(distance[cell]) / self._settings.gain)
            duties[cell], left = -np.sign(distance[cell]) * share, left - share
        return Plan(duties[None, :])

    def _distance(self, soc):
        return np.maximum(soc - soc.mean(), 0.0)


class FurthestFirst(HighestFirst):
    """The same, but a cell below the mean is charged when it is the furthest from it."""

    def _distance(self, soc):
        return soc - soc.mean()


def print_row(label, kind=Planner, changes=()):
    rows = []
    for seed in SEEDS:
        scenario = load_scenario("battery", [f"seed={seed}", "steps=400", *changes])
        log = simulate(scenario, controller=BalancingController(scenario.controller, kind))
        summary, (told_at, told), (times, true) = (
            summarize(log),
            log.reported("soc"),
            log.truth("soc"),
        )
        # A late tick reports no estimate.
        errors = told - true[np.searchsorted(times, told_at)]
        minutes = (summary["time_to_balance_s"] or np.inf) / 60
        switches = np.mean([np.count_nonzero(tick.command) for tick in log.ticks])
        rows.append(
            [minutes, summary["energy_lost_wh"], switches, *100 * errors[[0, -1]].std(axis=1)]
        )
    minutes, energy, switches, first, last = np.median(rows, axis=0)
    reached = np.isfinite(np.array(rows)[:, 0]).sum()
    print(
        f"| {label} | {reached} of {len(SEEDS)} | {minutes:.0f} | {energy:.2f} | {switches:.0f} "
        f"| {first:.2f} | {last:.2f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", type=Path, help="voltage curves to try as well")
    print(
        "| | Balanced | Minutes | Lost, Wh | Slots a period | Estimate error at first, % "
        f"| At last, % |\n{'|---' * 7}|"
    )
    print_row("MPC")
    print_row("MPC, `shortest_slot` 2 s", changes=["shortest_slot=2"])
    print_row("Highest cell first", HighestFirst)
    print_row("Furthest from the mean first", FurthestFirst)
    for table in parser.parse_args().tables:
        print_row(f"MPC on {table.stem}", changes=[f"ocv_table={table}"])


if __name__ == "__main__":
    main()
