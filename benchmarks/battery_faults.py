"""The balancer on drawn packs of PyBaMM cells, two in three with a drawn fault."""

import argparse
import json
import multiprocessing
from collections import Counter
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from benchmarks.battery_rig import PEAK, REGENERATION, Pack, Rig, drive_currents
from benchmarks.machine import describe_machine
from benchmarks.pybamm_cells import chemistry_named
from symmpc_ros.apps.battery.faults import Fault
from symmpc_ros.apps.battery.mishaps import FAULTS, Mishap

CELLS, MOST_COST = 12, 0.02
CIRCUITS = [
    {"circuit": "cell_to_pack", "balance_current": 0.4},
    {"circuit": "cell_to_pack", "balance_current": 1.0},
    {"circuit": "cell_to_module", "balance_current": 0.3, "cells_per_module": 6},
    {"circuit": "cell_to_neighbour", "balance_current": 0.15},
    {"circuit": "passive", "balance_current": 0.04},
]
EXPECTED = {
    "frozen": {Fault.FROZEN},
    "offset": {Fault.OFFSET},
    "open": {Fault.OPEN},
    "swapped": {Fault.SWAPPED},
    "stuck_switch": {Fault.STUCK_SWITCH},
    "dead_converter": {Fault.DEAD_CONVERTER, Fault.NO_ANSWER},
    "self_discharge": {Fault.SELF_DISCHARGE},
    "current_missing": {"must be finite"},
    "current_zero": {"stuck at zero"},
    "current_reversed": {"wrong sign"},
}


def draw_rig(rng, is_faulty, data):
    chemistry, rate = rng.choice(["NMC", "LFP"]).item(), rng.uniform(0.5, 1.0)
    rest, charge, drive = (900, 0.0), (3000, rate), (2400, drive_currents(data, rng))
    is_charged_first = rng.random() < 0.5
    phases = [rest, charge, rest, drive] if is_charged_first else [rest, drive, rest, charge]
    middle = rng.uniform(0.35, 0.65) if is_charged_first else rng.uniform(0.6, 0.88)
    cell = int(rng.integers(CELLS - 1))
    kind = rng.choice(FAULTS).item() if is_faulty else "none"
    other = (cell + rng.integers(1, CELLS)) % CELLS if kind == "swapped" else cell + 1
    offset = rng.choice([-1, 1]) * rng.uniform(0.02, 0.15)
    pack = Pack(
        chemistry,
        middle + rng.uniform(0.0, 0.12) * rng.uniform(-0.5, 0.5, CELLS),
        1 + rng.uniform(0, 0.1) * rng.uniform(-0.5, 0.5, CELLS),
        rng.uniform(10, 33) + rng.uniform(0, 15) * np.linspace(0, 1, CELLS),
        phases,
        has_thermometers=rng.random() < 0.8,
        has_branches=rng.random() < 0.5,
        efficiency=rng.uniform(0.85, 0.95),
        current_error=rng.uniform(0.93, 1.07),
        mishap=Mishap(kind, cell, other, rng.uniform(60, 5000), offset, rng.uniform(0.01, 0.06)),
    )
    capacity = chemistry_named(chemistry).capacity
    changes = {"goal": rng.choice(["equal_charge", "equal_charge", "top", "energy"]).item()}
    changes |= {"charge_current_max": max(rate, REGENERATION) * capacity}
    changes |= {"discharge_current_max": PEAK * capacity, "soc_max": rng.choice([0.9, 1.0]).item()}
    if rng.random() < 0.5:
        changes["cell_capacities"] = tuple(capacity * pack.sizes * rng.normal(1, 0.005, CELLS))
    return Rig(pack, rng, **changes, **CIRCUITS[rng.integers(len(CIRCUITS))])


class Cost:
    """Of a fault, in a cell's charge: what leaks or flows unbidden, or else is moved the wrong way.

    The wrong way is away from the pack's median, by more than the cells' capacities can justify.
    """

    def __init__(self, rig):
        self._rig, self._moved, self._wrong = rig, rig.moved.copy(), np.zeros(CELLS)

    def update(self):
        rig, mishap = self._rig, self._rig.pack.mishap
        change, self._moved = rig.moved - self._moved, rig.moved.copy()
        hours = max(rig.time - mishap.start, 0.0) / 3600
        if mishap.kind == "self_discharge":
            return mishap.leak * hours
        if mishap.kind == "stuck_switch":
            return rig.settings.balance_current / rig.settings.capacity * hours
        levels = {"equal_charge": [np.median(rig.cells.soc)], "top": [rig.settings.soc_max]}
        levels = levels.get(rig.settings.goal, [rig.settings.soc_min, rig.settings.soc_max])
        surplus = (rig.cells.soc - np.c_[levels]) * rig.pack.sizes
        size = rig.circuit.string_size or CELLS
        surplus, change = surplus.reshape(len(levels), -1, size), change.reshape(-1, size)
        if rig.settings.circuit == "passive":
            is_wrong = (surplus < surplus.min(axis=2, keepdims=True) + 1e-3).all(axis=0)
        else:
            change = change - np.median(change, axis=1, keepdims=True)
            is_wrong = ((surplus - np.median(surplus, axis=2, keepdims=True)) * change > 0).all(
                axis=0
            )
        self._wrong += (hours > 0) * (is_wrong * np.abs(change)).ravel()
        return self._wrong.max()


class Departure:
    """How far each cell's true voltage has moved from the pack's median since the fault began."""

    def __init__(self, rig):
        self._rig, self._start, self._furthest = rig, 0.0, np.zeros(CELLS)

    def update(self):
        apart = (volts := self._rig.idle_volts()) - np.median(volts)
        if self._rig.time < self._rig.pack.mishap.start:
            self._start = apart
        self._furthest = np.maximum(self._furthest, np.abs(apart - self._start))

    def is_plain(self, involved):
        """Whether a faulty cell went twice as far as any other, and beyond the sensors' noise."""
        others = np.delete(self._furthest, list(involved)).max(initial=0.0)
        return bool(self._furthest[list(involved)].max() > 2 * others + 0.003)


def run_once(seed, data, number):
    rig = draw_rig(np.random.default_rng([seed, number]), number % 3, data)
    mishap, cost, named = rig.pack.mishap, Cost(rig), None
    result = {"number": number, "chemistry": rig.pack.chemistry, "kind": mishap.kind, "alarm": ""}
    involved = {mishap.cell, mishap.other} if mishap.kind in ("open", "swapped") else {mishap.cell}
    if mishap.kind == "stuck_switch" and rig.settings.circuit == "cell_to_neighbour":
        involved.add(mishap.other)
    if mishap.kind == "dead_converter":
        first = mishap.cell - mishap.cell % rig.circuit.module_size
        involved = set(range(first, first + rig.circuit.module_size))
    spent, departure = 0.0, Departure(rig)
    for _ in rig.run():
        faults, stop = (
            rig.plan.signals.get("diagnosis", np.zeros(CELLS)),
            rig.refusal or rig.plan.objection,
        )
        alarmed = set(np.flatnonzero(faults))
        if (stop or alarmed) and (mishap.kind == "none" or rig.time < mishap.start):
            result["alarm"] = result["alarm"] or f"{rig.time:g} s: {stop or rig.plan.warning}"
        elif named is None and (stop or alarmed & involved) and not result["alarm"]:
            named = spent  # The tick that named it began the period that has just ended.
        if (spent := cost.update()) < MOST_COST:
            departure.update()
        low, high = rig.chemistry.limits
        if (
            mishap.kind == "stuck_switch"
            and not low < rig.volts.min() < rig.volts.max() < high + 0.2
        ):
            break  # The switch has drained its cell or overcharged another. No model holds further.
    expected = EXPECTED.get(mishap.kind, set())
    is_right = any(
        str(kind) in stop if isinstance(kind, str) else kind in faults for kind in expected
    )
    result |= {"named": named is not None, "cost": spent if named is None else named}
    result |= {"was_plain": departure.is_plain(involved)}
    result |= {"is_right": is_right, "bystanders": len(alarmed - involved)}
    return result | {
        "broken": sorted(rig.broken),
        "given": bool(rig.settings.cell_capacities),
        "circuit": rig.settings.circuit,
        "said": stop or rig.plan.warning,
    }


def circumstances(run):
    circuit = "bleeders" if run["circuit"] == "passive" else "converters"
    capacities = "given" if run["given"] else "not given"
    detail = f"capacities {capacities}" if run["kind"] == "self_discharge" else circuit
    return f"{run['kind']}, {run['chemistry']}, {detail}"


def print_table(results):
    print(
        "| Fault | Cells | Runs | Named in time | As that kind | Never named, and cost under 2 % "
        f"| Cost 2 % unnamed | Of those, plain in hindsight |\n{'|---' * 8}|"
    )
    for kind in FAULTS:
        for chemistry in ("NMC", "LFP"):
            runs = [r for r in results if (r["kind"], r["chemistry"]) == (kind, chemistry)]
            cheap = [r for r in runs if r["cost"] < MOST_COST]
            named = [r for r in cheap if r["named"]]
            plain = sum(r["was_plain"] for r in runs if r["cost"] >= MOST_COST)
            print(
                f"| {kind} | {chemistry} | {len(runs)} | {len(named)} "
                f"| {sum(r['is_right'] for r in named)} | {len(cheap) - len(named)} "
                f"| {len(runs) - len(cheap)} | {plain} |"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="a folder with drive_cycles/; without it they are drawn")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=1500)
    parser.add_argument("--each", type=Path, help="a file for each run's result, as JSON lines")
    arguments = parser.parse_args()
    with multiprocessing.get_context("spawn").Pool() as pool:
        run = partial(run_once, arguments.seed, arguments.data)
        results = pool.map(run, range(arguments.runs), chunksize=5)
    if arguments.each:
        arguments.each.write_text("".join(json.dumps(result) + "\n" for result in results))
    print(describe_machine("pybamm"), end="\n\n")
    print_table(results)
    healthy = [r for r in results if r["kind"] == "none"]
    print(
        f"\n{sum(bool(r['alarm']) for r in healthy)} of {len(healthy)} healthy runs had an alarm."
    )
    early = sum(bool(r["alarm"]) for r in results if r["kind"] != "none")
    print(f"In {early} faulty runs there was one before the fault.")
    late = [r for r in results if r["kind"] != "none" and r["cost"] >= MOST_COST]
    for group, runs in groupby(sorted(late, key=circumstances), circumstances):
        costs = [r["cost"] for r in runs]
        print(f"Late: {group}: {len(costs)}, median {np.median(costs):.1%}, most {max(costs):.1%}")
    blamed = sum(r["bystanders"] > 0 for r in results if r["kind"] != "none")
    print(f"In {blamed} faulty runs a sound cell was named too.")
    print(
        f"Limits broken: {dict(Counter(name for r in results for name in r['broken'])) or 'none'}."
    )


if __name__ == "__main__":
    main()
