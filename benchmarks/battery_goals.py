"""On PyBaMM cells: a balanced pack, bleeders beside a threshold rule, and usable energy."""

import argparse
import multiprocessing
from functools import partial

import numpy as np
from scipy.optimize import linprog

from benchmarks.battery_rig import DISCHARGE_TO, Pack, Rig, drive_currents
from benchmarks.machine import describe_machine
from benchmarks.pybamm_cells import chemistry_named
from symmpc_ros.apps.battery.controller import BalancingController
from symmpc_ros.control import Plan

CELLS = 12
CYCLE = [(4800, 0.5), (1800, 0.0), (6000, -0.7)]


class Rule(BalancingController):
    """It has no limits. It reads the balancer's estimate, or voltages in the balancer's pauses."""

    def __init__(self, choose, settings):
        super().__init__(settings)
        self._choose, self.rig = choose, None

    def step(self, observation, time_limit, iteration_limit):
        signals = super().step(observation, time_limit, iteration_limit).signals
        return Plan(self._choose(self.rig, signals["soc"])[None], signals=signals)


def in_order(wanted, budget):
    """The largest wishes first, as far as the budget goes."""
    order, duties = np.argsort(-np.abs(wanted)), np.zeros(len(wanted))
    sizes = np.minimum(np.abs(wanted[order]), 1.0)
    duties[order] = np.sign(wanted[order]) * np.clip(budget - sizes.cumsum() + sizes, 0, sizes)
    return duties


def bleed_highest(excess, threshold, rig):
    is_served = np.argsort(np.argsort(-excess)) < rig.circuit.budget
    return -1.0 * (is_served & (excess > threshold))


def above_lowest_voltage(rig, _soc):
    volts = rig.sensed(rig.volts)
    return bleed_highest(volts - volts.min(), 0.0055, rig)  # Readings are whole millivolts.


def charge_lowest_voltage(rig, _soc):
    volts = rig.sensed(rig.volts)
    return 1.0 * (np.arange(CELLS) == volts.argmin()) * (np.ptp(volts) > 0.0055)


def furthest_first(rig, soc):
    return in_order((soc.mean() - soc) / rig.settings.gain, 1)


BLEEDING_RULES = {
    "5 mV above the lowest": above_lowest_voltage,
    "the same, by noiseless voltages": lambda rig, _: bleed_highest(
        rig.volts - rig.volts.min(), 0.005, rig
    ),
}
ENERGY_RULES = {
    "no balancing": lambda *_: np.zeros(CELLS),
    "charge the lowest voltage": charge_lowest_voltage,
    "furthest from the mean, capacities given": furthest_first,
    "furthest from the mean, capacities learned": furthest_first,
    "furthest from the mean, by the true charges": lambda rig, _: furthest_first(
        rig, rig.cells.soc
    ),
}
RULES = BLEEDING_RULES | ENERGY_RULES


def make_rig(pack, rng, name, **changes):
    if name not in RULES:
        return Rig(pack, rng, **changes)
    rig = Rig(pack, rng, partial(Rule, RULES[name]), **changes)
    rig.controller.rig = rig
    return rig


def widest_spread(data, chemistry, gradient, has_thermometers, seed):
    rng = np.random.default_rng(seed)
    rest, drive = (900, 0.0), (2400, drive_currents(data, rng))
    phases = [rest, drive, rest, (4200, rng.uniform(0.5, 1)), rest]
    ambient = rng.uniform(10, 22) + gradient * np.linspace(0, 1, CELLS)
    pack = Pack(chemistry, np.full(CELLS, rng.uniform(0.55, 0.85)), 1.0, ambient, phases)
    pack.has_thermometers, pack.has_branches = has_thermometers, rng.random() < 0.5
    return max(np.ptp(rig.cells.soc) for rig in Rig(pack, rng, balance_current=1.0).run())


def bleeding(heat_budget, name, seed):
    """Minutes to a spread of 1 %, the Wh burnt by then and in all, and the last spread."""
    rng = np.random.default_rng(seed)
    soc = rng.random(CELLS)
    pack = Pack("NMC", 0.6 + 0.05 * (soc - soc.min()) / np.ptp(soc), phases=[(4 * 3600, 0.0)])
    changes = {"circuit": "passive", "heat_budget": heat_budget}
    rig = make_rig(pack, rng, name, balance_current=0.04, **changes)
    trace = np.array([(r.time / 60, r.burnt, np.ptp(r.cells.soc)) for r in rig.run()])
    reached = trace[trace[:, 2] < 0.01]
    return [*(reached[0, :2] if len(reached) else (np.inf, np.inf)), rig.burnt, 100 * trace[-1, 2]]


def discharged(rig):
    """The Wh until the first cell is empty, and the charges at both ends of the discharge."""
    full = None
    for _ in rig.run():
        full = rig.cells.soc.copy() if rig.load >= 0 and not rig.delivered else full
        if rig.is_empty:
            return rig.delivered, full, rig.cells.soc
    raise RuntimeError("the pack never became empty")


def best_charge(sizes, full, empty, rate, efficiency):
    """The most that the load can draw, in nominal capacities: a linear programme in hindsight.

    Its variables are the charge given to and taken from each cell before the discharge and during
    it, then the charger's and the load's.
    """
    eye, mean = np.eye(CELLS), np.ones((CELLS, CELLS)) / CELLS
    moves = np.hstack([eye - mean / efficiency, mean * efficiency - eye])
    zeros, ones, used = 0 * moves, np.ones((CELLS, 1)), np.ones(2 * CELLS)
    rows = [
        np.hstack([moves, zeros, ones, 0 * ones]),
        -np.hstack([moves, moves, ones, -ones]),
        np.r_[used, 0 * used, 0, 0],
        np.r_[0 * used, used, 0, rate / CYCLE[2][1]],
    ]
    before = rate * (CYCLE[0][0] + CYCLE[1][0]) / 3600
    limits = np.r_[(full - 0.5) * sizes, (0.5 - empty) * sizes, before, 0]
    return -linprog(np.r_[0 * used, 0 * used, 0, -1], np.vstack(rows), limits).fun


def usable_energy(chemistry, rate, name, seed):
    """From half full: a charge, a rest, and then a discharge."""
    rng = np.random.default_rng(seed)
    sizes = rng.random(CELLS)
    sizes = 0.1 * (sizes - sizes.mean()) / np.ptp(sizes) + 1
    pack, changes = Pack(chemistry, np.full(CELLS, 0.5), sizes, phases=CYCLE), {"goal": "energy"}
    changes["cell_voltage_min"] = DISCHARGE_TO[chemistry]
    if name == "hindsight":
        pack.sizes = 1.0
        energy, full, empty = discharged(make_rig(pack, rng, "no balancing", balance_current=rate))
        most = best_charge(sizes, full.mean(), empty.mean(), rate, pack.efficiency)
        return energy * most / (full - empty).mean()
    if "given" in name:
        changes["cell_capacities"] = tuple(sizes * chemistry_named(chemistry).capacity)
    forecast = "forecast" in name
    return discharged(
        make_rig(pack, rng, name, forecast=forecast, balance_current=rate, **changes)
    )[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="a folder with drive_cycles/; without it they are drawn")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=8)
    parser.add_argument("--part", choices=("balanced", "passive", "energy"), action="append")
    arguments = parser.parse_args()
    seeds, parts = [[arguments.seed, run] for run in range(arguments.runs)], arguments.part
    print(describe_machine("pybamm"))
    with multiprocessing.get_context("spawn").Pool() as pool:

        def each(function, *values):
            return np.array(pool.map(partial(function, *values), seeds))

        if not parts or "balanced" in parts:
            print(f"\n| Cells | Gradient, K | Thermometers | Widest spread, % |\n{'|---' * 4}|")
            for case in (
                ("NMC", 15, True),
                ("NMC", 15, False),
                ("LFP", 0, True),
                ("LFP", 15, True),
            ):
                spread = 100 * each(widest_spread, arguments.data, *case).max()
                print(
                    f"| {case[0]} | {case[1]} | {'yes' if case[2] else 'no'} | {spread:.2f} |",
                    flush=True,
                )
        if not parts or "passive" in parts:
            print(
                f"\n| Heat budget, W | Method | Minutes | Burnt by then, Wh | In all "
                f"| Last spread, % |\n{'|---' * 6}|"
            )
            for watts in (0.0, 3.0):
                for name in ("ours", *BLEEDING_RULES):
                    minutes, *rest = each(bleeding, watts, name).mean(axis=0)
                    figures = " | ".join(f"{value:.2f}" for value in rest)
                    print(f"| {watts or 'none'} | {name} | {minutes:.0f} | {figures} |", flush=True)
        if not parts or "energy" in parts:
            cases = [(chemistry, rate) for chemistry in ("NMC", "LFP") for rate in (0.05, 0.3)]
            print(
                f"\n| Method | {' | '.join(f'{c}, {rate} C' for c, rate in cases)} |\n{'|---' * 5}|"
            )
            best = [each(usable_energy, *case, "hindsight") for case in cases]
            ours = [
                f"ours, capacities {how}" for how in ("given, with a forecast", "given", "learned")
            ]
            for name in (*ours, *ENERGY_RULES):
                shares = [
                    each(usable_energy, *case, name) / most
                    for case, most in zip(cases, best, strict=True)
                ]
                print(
                    f"| {name} | {' | '.join(f'{100 * s.mean():.1f}' for s in shares)} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
