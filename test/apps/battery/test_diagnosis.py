"""Each fault is named, its cell is left alone, and the rest go on where that is safe."""

import itertools

import numpy as np
import pytest

from support.battery import first_plan, lfp_table, reading_at, run, set_load
from symmpc_ros.apps.battery.faults import Fault
from symmpc_ros.apps.battery.plant import BatteryPack
from symmpc_ros.control.tick import Source
from symmpc_ros.errors import InputError

CHARGES = "initial_cell_soc=[0.6, 0.62, 0.58, 0.66, 0.55, 0.61, 0.59, 0.63]"
PACK = ["cells=8", CHARGES, "pack_fault_cell=3", "stop_at_goal=false", "steps=45"]
GENTLE = ["balance_current=1", "period=30", "samples_per_period=4", "steps=120"]
EVEN = ["initial_cell_soc=[]", "initial_spread=0", "capacity_variation=0", "steps=50"]
TWO_PER_CENT = 360  # s, at 1 A out of 5 Ah


def faults_of(log):
    codes = log.ticks[-1].signals.get("diagnosis", np.zeros(0))
    return {int(cell): Fault(codes[cell]) for cell in np.flatnonzero(codes)}


def alter(monkeypatch, change):
    """`change` gets each reading with its number, and returns what is to be sent."""
    measure, count = BatteryPack.measure, itertools.count()

    def altered(pack):
        return {name: change(value, next(count)) for name, value in measure(pack).items()}

    monkeypatch.setattr(BatteryPack, "measure", altered)


@pytest.mark.parametrize(
    ("kind", "named"),
    [
        ("frozen", {3: Fault.FROZEN}),
        ("offset", {3: Fault.OFFSET}),
        ("open", {3: Fault.OPEN, 4: Fault.OPEN}),
        ("swapped", {3: Fault.SWAPPED, 4: Fault.SWAPPED}),
    ],
)
def test_a_faulty_channel_is_named_and_the_other_cells_are_balanced(kind, named):
    log, _ = run(*PACK, *GENTLE, f"pack_fault={kind}", "pack_fault_time=200")
    assert faults_of(log) == named
    assert log.ticks[-1].source is Source.SOLUTION
    assert log.ticks[-1].cause.startswith("cell 3 has")
    assert not log.commands()[1][12:, list(named)].any()
    assert np.ptp(np.delete(log.truth("soc")[1][-1], list(named))) < 0.01


@pytest.mark.parametrize("volts", [3.70, 3.95])
@pytest.mark.parametrize("noise", [0, 0.002])
def test_a_channel_that_is_stuck_from_the_start_costs_little(monkeypatch, volts, noise):
    rng = np.random.default_rng(0)

    def stuck(reading, _number):
        reading.cell_voltages[0] = volts + rng.normal(0, noise)
        return reading._replace(voltage=np.nan)

    alter(monkeypatch, stuck)
    log, _ = run(*PACK, "load_current=0", "load_ripple=0")
    assert faults_of(log) == {0: Fault.NO_ANSWER if noise else Fault.FROZEN}
    soc = log.truth("soc")[1]
    assert abs(soc[-1, 0] - soc[0, 0]) < 0.02


def test_channels_that_are_swapped_from_the_start_cost_little():
    log, _ = run(*PACK, *GENTLE, "pack_fault=swapped", "load_current=0", "load_ripple=0")
    assert faults_of(log).keys() in ({3}, {4}, {3, 4})
    assert np.ptp(log.truth("soc")[1][-1]) < 0.11 + 0.02


def test_a_stuck_switch_stops_its_converter_and_no_other():
    changes = ["cells_per_module=4", "pack_fault=stuck_switch", "pack_fault_time=200", "steps=40"]
    log, _ = run(*PACK, *GENTLE, *changes)
    assert faults_of(log) == {3: Fault.STUCK_SWITCH}
    duties, named_at = log.commands()[1], round(log.reported("diagnosis")[0][0] / 30)
    unbidden = (1 + duties[7:named_at, 3]).sum() * log.controller_settings.gain
    assert unbidden < 0.02
    assert not duties[named_at:, :4].any()
    assert duties[named_at:, 4:].any()


def test_a_switch_that_sticks_as_the_first_load_begins_is_not_taken_for_a_resistance(monkeypatch):
    set_load(monkeypatch, lambda time: 3.0 * (time >= 600))
    log, _ = run(*PACK, *GENTLE, *EVEN, "pack_fault=stuck_switch", "pack_fault_time=590")
    assert faults_of(log) == {3: Fault.STUCK_SWITCH}
    assert log.reported("diagnosis")[0][0] < 590 + TWO_PER_CENT


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(4))
def test_a_stuck_switch_is_named_on_a_plateau_under_load(seed):
    stuck = ["pack_fault=stuck_switch", "pack_fault_time=900", f"seed={seed}", "steps=60"]
    log, _ = run(*PACK, *GENTLE, *EVEN, lfp_table(), "load_ripple=4", *stuck)
    assert faults_of(log).keys() == {3}
    assert log.reported("diagnosis")[0][0] < 900 + TWO_PER_CENT


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [1, 0, 2, 3])
def test_a_stuck_switch_near_a_plateaus_end_is_not_taken_for_an_emptier_cell(seed):
    stuck = ["pack_fault=stuck_switch", "pack_fault_time=600", "balance_current=0.7", "steps=36"]
    load = ["initial_soc=0.25", "load_current=-2", "load_ripple=3", f"seed={seed}"]
    log, _ = run(*PACK, *GENTLE, *EVEN, lfp_table(), "soc_min=0", "soc_max=1", *load, *stuck)
    assert faults_of(log) == {3: Fault.STUCK_SWITCH}
    assert log.reported("diagnosis")[0][0] < 600 + TWO_PER_CENT


@pytest.mark.parametrize("soc", [0.45, 0.6, 0.75])
def test_millivolts_that_creep_in_on_a_plateau_move_no_charge(monkeypatch, soc):
    def creeping(reading, number):
        reading.cell_voltages[0] += min(number * 1e-4, 0.015)
        return reading._replace(voltage=np.nan)

    alter(monkeypatch, creeping)
    rest = ["load_current=0", "load_ripple=0", f"initial_soc={soc}", "steps=60"]
    log, _ = run(*PACK, *GENTLE, *EVEN, lfp_table(), *rest)
    assert not log.commands()[1].any()


@pytest.mark.parametrize("link", [0, 3, 6])
def test_a_stuck_link_on_a_plateau_is_named_in_both_its_cells(link):
    stuck = ["pack_fault=stuck_switch", f"pack_fault_cell={link}", "pack_fault_time=600"]
    log, _ = run(
        *PACK, *GENTLE, *EVEN, lfp_table(), "circuit=cell_to_neighbour", *stuck, "steps=32"
    )
    assert faults_of(log) == dict.fromkeys([link, link + 1], Fault.STUCK_SWITCH)


def test_a_dead_converter_is_named_and_no_longer_driven():
    log, _ = run(*PACK, *GENTLE, "pack_fault=dead_converter", "load_current=0", "load_ripple=0")
    assert set(faults_of(log).values()) == {Fault.DEAD_CONVERTER}
    assert not log.ticks[-1].command.any()


def test_a_cell_is_diagnosed_though_most_bleeders_have_been_on_from_the_start():
    charges, rest = f"initial_cell_soc={[0.45] + [0.6] * 7}", ["load_current=0", "load_ripple=0"]
    bleeders = ["circuit=passive", "balance_current=0.2", "steps=40"]
    log, _ = run(
        *PACK, *GENTLE, charges, *rest, *bleeders, "pack_fault=offset", "pack_fault_time=800"
    )
    assert faults_of(log).keys() == {3}
    assert not log.ticks[-1].command[3]
    assert log.ticks[-1].command[4] < 0


def test_bleeders_do_not_follow_a_self_discharging_cell_down():
    changes = ["circuit=passive", "balance_current=0.5", "initial_cell_soc=[]", "initial_spread=0"]
    log, _ = run(*PACK, *changes, "pack_fault=self_discharge", "load_current=0", "steps=100")
    assert faults_of(log) == {3: Fault.SELF_DISCHARGE}
    assert log.reported("diagnosis")[0][0] <= 3600  # It loses 2 % an hour.
    assert np.ptp(log.truth("soc")[1][-1]) > 0.02


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("current_missing", "current must be finite"),
        ("current_zero", "stuck at zero"),
        ("current_reversed", "wrong sign"),
    ],
)
@pytest.mark.parametrize("start", [0, 600])
def test_a_faulty_current_stops_everything_and_blames_no_cell(kind, cause, start):
    log, _ = run(*PACK, *GENTLE, f"pack_fault={kind}", f"pack_fault_time={start}", "load_ripple=4")
    assert log.ticks[-1].source is Source.SAFE
    assert cause in log.ticks[-1].cause
    assert not faults_of(log)


def test_voltages_that_do_not_add_up_stop_everything(monkeypatch):
    alter(monkeypatch, lambda reading, _: reading._replace(voltage=reading.voltage + 1.5))
    log, _ = run(*PACK, "steps=5")
    assert "do not add up" in log.ticks[-1].cause
    assert not log.ticks[-1].command.any()


def test_a_charge_that_a_bms_has_frozen_is_named(monkeypatch):
    alter(monkeypatch, lambda soc, _: np.r_[0.5, soc[1:]])
    log, _ = run(*PACK, "charge_source=bms", "load_current=0", "load_ripple=0")
    assert faults_of(log) == {0: Fault.NO_ANSWER}
    assert log.truth("soc")[1][:, 0].max() < 0.62


def test_a_stuck_switch_shows_in_a_bms_charges_and_stops_the_converter():
    log, _ = run(*PACK, *GENTLE, "charge_source=bms", "pack_fault=stuck_switch", "steps=60")
    assert faults_of(log) == {3: Fault.STUCK_SWITCH}
    assert not log.ticks[-1].command.any()


@pytest.mark.parametrize(("cells", "named"), [(2, {0, 1}), (3, {0})])
def test_a_stuck_switch_in_a_tiny_pack_stops_the_converter(cells, named):
    stuck = ["pack_fault=stuck_switch", "pack_fault_time=120", "balance_current=1", "steps=6"]
    log, _ = run(f"cells={cells}", *stuck)
    assert faults_of(log) == dict.fromkeys(named, Fault.STUCK_SWITCH)
    assert not log.ticks[-1].command.any()


@pytest.mark.sweep
@pytest.mark.parametrize(("soc", "spread", "seed"), [(0.2, 0.1, 0), (0.2, 0.1, 2), (0.4, 0.4, 2)])
def test_a_resting_cell_on_the_knee_keeps_its_estimate(soc, spread, seed):
    pack = ["cells=12", f"initial_soc={soc}", f"initial_spread={spread}", f"seed={seed}"]
    rest = ["load_current=0", "load_ripple=0", "steps=90"]
    log, _ = run(*pack, *rest, "circuit=passive", "balance_current=0.1")
    assert not any(tick.cause for tick in log.ticks)
    assert np.ptp(log.ticks[-1].signals["soc"] - log.truth("soc")[1][-2]) < 0.007


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(2))
def test_a_cell_below_a_flat_spot_that_the_others_rest_on_is_sound(tmp_path, seed):
    points = "0,3.0 0.1,3.35 0.5,3.75 0.8,4.042 0.83,4.066 0.86,4.08 0.9,4.088 0.95,4.11 1,4.2"
    (table := tmp_path / "spot.csv").write_text("\n".join(["soc,ocv", *points.split()]))
    charges = "initial_cell_soc=[0.76, 0.83, 0.87, 0.87, 0.88, 0.88, 0.875, 0.885]"
    rest = ["load_current=0", "load_ripple=0", "circuit=passive", "balance_current=0.001"]
    log, _ = run(*PACK, f"ocv_table={table}", charges, *rest, "steps=15", f"seed={seed}")
    assert not faults_of(log)


def test_a_cell_that_is_unread_for_a_while_is_no_step_of_the_load(monkeypatch):
    def flagged(reading, number):
        reading.cell_voltages[0] *= np.nan if 30 <= number < 40 else 1
        return reading

    alter(monkeypatch, flagged)
    halves = f"initial_cell_soc={[0.5] * 4 + [0.6] * 4}"
    rest = ["load_current=0", "load_ripple=0", "unread_cells_max=1", "steps=12"]
    log, _ = run(*PACK, halves, *rest, "circuit=passive", "balance_current=0.1")
    assert {tick.cause for tick in log.ticks} == {"", "cell 0 has no reading"}


def test_an_unread_cell_is_left_alone_if_that_is_allowed():
    reading = reading_at([0.5, 0.4, 0.5, 0.6])
    reading.cell_voltages[0] = np.nan
    with pytest.raises(InputError, match=r"cell_voltage\[0\]"):
        first_plan(reading)
    plan = first_plan(reading, "unread_cells_max=1")
    assert plan.warning == "cell 0 has no reading"
    assert np.sign(plan.commands[0, [0, 1, 3]]).tolist() == [0, 1, -1]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_a_healthy_pack_raises_no_alarm(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    step = rng.choice([1e-4, 1e-3, 5e-3])
    alter(
        monkeypatch, lambda r, _: r._replace(cell_voltages=np.round(r.cell_voltages / step) * step)
    )
    changes = {
        "cells": rng.choice([2, 3, 8, 30]), "seed": seed, "load_ripple": rng.choice([0, 5]),
        "sensor_voltage_noise": rng.choice([0, 0.002]), "resistance_variation": 0.2,
        "battery_simulator.resistance": rng.choice([0.008, 0.025, 0.04]),
        "capacity_variation": 0.04,
        "samples_per_period": rng.choice([1, 6]), "temperature_gradient": rng.choice([0, 12]),
    }  # fmt: skip
    log, _ = run("stop_at_goal=false", "steps=70", *(f"{k}={v}" for k, v in changes.items()))
    assert not {tick.cause for tick in log.ticks} - {""}
