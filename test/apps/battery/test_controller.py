"""The controller in closed loop with the simulated pack, which is not its model."""

import itertools
import json
import subprocess
import sys

import numpy as np
import pytest

from support import ROOT, public_data
from support.battery import reading_at, run
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.plant import BatteryPack
from symmpc_ros.apps.battery.reading import PackReading
from symmpc_ros.control import Observation, Sample
from symmpc_ros.errors import InputError
from symmpc_ros.runs.scenario import load_scenario

STORAGE = [
    "circuit=cell_to_storage", "storage_capacity=1", "storage_soc_min=0.2", "storage_soc_max=0.8",
]  # fmt: skip


def estimate_error(log):
    """The last estimate less the truth, less the part that all cells share."""
    error = log.reported("soc")[1][-1] - log.truth("soc")[1][-2]
    return error - error.mean()


@pytest.mark.sweep
@pytest.mark.parametrize("cell", ["LG-INR21700M50T", "Molicel-INR21700P42A"])
@pytest.mark.parametrize("seed", [11, 12])
def test_measured_nmc_cells_go_from_10_to_under_1_per_cent(cell, seed):
    log, summary = run(f"ocv_table={public_data(f'ocv/{cell}.csv')}", f"seed={seed}")
    assert summary["ok"]
    assert summary["initial_spread"] == pytest.approx(0.1)
    assert summary["final_spread"] < 0.01
    assert summary["fallbacks"] == 0
    assert estimate_error(log).std() < 0.002


def test_the_built_in_curve_serves_a_measured_cell():
    table = public_data("ocv/Molicel-INR21700P42A.csv")
    assert run(f"battery_simulator.ocv_table={table}")[1]["ok"]


def test_a_flat_curve_spoils_the_estimate_and_a_bms_does_not_mind():
    table = f"ocv_table={public_data('ocv/LithiumWerks-APR18650M1B.csv')}"
    flat, steep = (estimate_error(run(*changes, "steps=10")[0]) for changes in ([table], []))
    assert flat.std() > 5 * steep.std()
    assert run(table, "charge_source=bms")[1]["ok"]


def test_unequal_resistances_under_load_do_not_pass_for_charge():
    log, _ = run("cells=24", "resistance_variation=0.25", "load_current=-3", "steps=30")
    # Taken for charge, the spread in voltage drop would be an error of about 2 %.
    assert estimate_error(log).std() < 0.004


@pytest.mark.parametrize("source", ["voltage", "bms"])
def test_a_small_storage_stays_within_its_limits(source):
    cells = "initial_cell_soc=[0.7, 0.69, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6]"
    log, summary = run(*STORAGE, "cells=8", cells, f"charge_source={source}")
    assert summary["ok"]
    assert log.truth("storage_soc")[1].max() > 0.7


def test_a_cell_over_its_limit_is_served_first():
    log, _ = run(
        "cells=4", "initial_cell_soc=[0.99, 0.9, 0.9, 0.5]", "charge_source=bms", "steps=6"
    )
    assert log.ticks[0].command[0] == pytest.approx(-1, abs=1e-4)
    assert log.truth("soc")[1][-1].max() < 0.951
    assert log.states[-1].constraint_violations > 0


def test_a_balanced_pack_rests_and_does_not_chase_noise():
    log, summary = run("cells=12", "stop_at_goal=false", "steps=80", "load_current=0")
    assert summary["final_spread"] < 0.006
    assert sum(tick.command.any() for tick in log.ticks[-30:]) <= 3


def test_a_pack_balances_with_no_slot_under_the_shortest():
    log, summary = run("shortest_slot=2")
    seconds = np.abs(log.commands()[1]) * 60
    assert seconds[seconds > 0].min() >= 2
    assert summary["ok"]


def test_the_shortest_slot_keeps_a_small_storage_within_its_limits():
    changes = ["cells=12", "storage_capacity=0.2", "shortest_slot=10", "steps=60"]
    assert run(*STORAGE, *changes)[1]["constraint_violations"] == 0


def run_with_misreading(monkeypatch, volts, readings):
    """A balanced pack at 85 % whose cell 3 reads `volts` at the given readings."""
    measure, count = BatteryPack.measure, itertools.count()

    def misread(pack):
        sensors = measure(pack)
        if next(count) in readings:
            sensors["battery_state"].cell_voltages[3] = volts
        return sensors

    monkeypatch.setattr(BatteryPack, "measure", misread)
    pack = ["cells=12", "initial_soc=0.85", "initial_spread=0", "load_current=0", "load_ripple=0"]
    return run(*pack, "stop_at_goal=false", "steps=40")


@pytest.mark.sweep
@pytest.mark.parametrize("volts", [0.6, 2.6, 3.8, 3.95])
@pytest.mark.parametrize("reading", [0, 1, 40])
def test_one_wrong_voltage_overcharges_nothing(monkeypatch, volts, reading):
    log, summary = run_with_misreading(monkeypatch, volts, [reading])
    assert log.truth("soc")[1].max() < (0.86 if reading > 1 else 0.92)
    assert summary["final_spread"] < 0.01


def test_a_voltage_that_stays_wrong_has_its_cell_named_and_left_alone(monkeypatch):
    log, _ = run_with_misreading(monkeypatch, 3.5, range(40, 1000))
    assert log.truth("soc")[1].max() < 0.86
    assert not log.commands()[1][:, 3].any()
    assert log.ticks[-1].cause.startswith("cell 3 has")


def test_the_current_before_a_silence_is_not_counted_through_it():
    scenario = load_scenario("battery", ["cells=2"])
    controller, soc = scenario.job.make_controller(scenario.controller), np.array([0.48, 0.52])
    for time, current in ((0.0, -10.0), (3600.0, 0.0)):
        voltages = OcvCurve.generic_nmc().voltage(soc) + 0.025 * current
        sample = Sample("battery_state", time, PackReading(voltages, current))
        plan = controller.step(Observation(time, {sample.input: sample}, [sample]), None, None)
    np.testing.assert_allclose(plan.signals["soc"], soc, atol=1e-6)


def test_every_current_of_a_fast_sensor_is_counted():
    scenario = load_scenario("battery", ["cells=2", "voltage_noise=1"])
    controller, times = scenario.job.make_controller(scenario.controller), np.arange(601) / 10
    samples = [
        Sample("battery_state", t, reading_at([0.5, 0.5], -6.0 * (n % 2)))
        for n, t in enumerate(times)
    ]
    controller.step(Observation(60.0, {"battery_state": samples[-1]}, samples), None, None)
    assert controller._senses._monitor._estimator.model.past.load[0] == pytest.approx(-3, abs=1)


def test_a_plan_cut_short_is_usable_if_it_makes_no_broken_limit_worse():
    scenario = load_scenario("battery", ["cells=3", "charge_source=bms"])
    sample = Sample("cell_charges", 0.0, np.array([0.99, 0.9, 0.9]))
    controller = scenario.job.make_controller(scenario.controller)
    plan = controller.step(Observation(0.0, {sample.input: sample}), None, 2)
    assert (plan.status.name, plan.feasible) == ("ITERATION_LIMIT", True)
    assert "soc_max[0]" in plan.detail


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("battery_state", PackReading(np.array([3.7, 0.6]), 0.0), "V for this curve, got 0.6"),
        ("battery_state", PackReading(np.full(3, 3.7), 0.0), "has 3 values, but cells is 2"),
        ("battery_state", PackReading(np.zeros(0), 0.0), "cell_voltage has 0 values"),
        ("battery_state", PackReading(np.array([3.7, np.nan]), 0.0), r"cell_voltage\[1\].*nan"),
        ("battery_state", PackReading(np.array([65.535, 3.7]), 0.0), r"0.5..6 V, got 65.535"),
        ("battery_state", PackReading(np.full(2, 3.7), np.nan), "current must be finite"),
        ("cell_charges", np.array([55.0, 60.0]), r"soc\[0\] must be in 0..1, got 55"),
        ("cell_charges", np.array([0.5, -0.01]), r"soc\[1\] must be in 0..1, got -0.01"),
        ("storage_state", 50.0, "percentage must be in 0..1, got 50"),
    ],
)
def test_a_bad_reading_is_refused_and_never_clipped(name, value, cause):
    scenario = load_scenario("battery", ["cells=2"])
    with pytest.raises(InputError, match=cause):
        scenario.job.make_controller(scenario.controller).check(Sample(name, 0.0, value))


@pytest.mark.slow
@pytest.mark.parametrize("cells", [50_000, 100_000])
def test_the_largest_pack_of_either_method_fits_in_500_mb(cells):
    command = [sys.executable, ROOT / "benchmarks/battery_largest.py", f"--cells={cells}"]
    run("cells=2", "steps=1")  # The compiler's own memory is not the subject.
    result = json.loads(subprocess.check_output([*command, "--ticks=5"]))
    assert result["peak_mb"] < 500
    assert result["cells_served"] > 0
    assert not result["warning"]
