"""Limits, circuits and goals, in closed loop with the simulated pack."""

import numpy as np
import pytest

from support import public_data
from support.battery import first_plan, lfp_table, reading_at, run, set_load
from symmpc_ros.apps.battery.plant import BatteryPack
from symmpc_ros.apps.battery.reading import Forecast
from symmpc_ros.apps.battery.unmoved import UnmovedEnds
from symmpc_ros.control import Observation, Sample
from symmpc_ros.errors import InputError
from symmpc_ros.runs.scenario import load_scenario

REST = ["load_current=0", "load_ripple=0"]
CIRCUITS = [
    ["circuit=cell_to_pack"],
    ["circuit=cell_to_pack", "cells_per_module=4"],
    ["circuit=cell_to_neighbour", "balance_current=1"],
    ["circuit=passive", "balance_current=0.5", "heat_budget=7"],
    ["circuit=cell_to_storage", "storage_capacity=2", "storage_soc_max=1", "cells_per_module=4"],
]


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_each_circuit_balances_under_load(circuit):
    log, summary = run("cells=8", *circuit)
    assert summary["ok"]
    assert not any(tick.cause for tick in log.ticks)


def test_each_module_levels_its_own_cells():
    log, _ = run("cells=8", "circuit=cell_to_module", "cells_per_module=4", "steps=30", *REST)
    assert np.ptp(log.truth("soc")[1][-1].reshape(2, 4), axis=1).max() < 0.007
    assert np.abs(log.commands()[1]).sum(axis=1).max() > 1.2


@pytest.mark.parametrize(("soc", "limit"), [(0.9, 4.178), (0.75, 4.05), (0.2, 3.33)])
def test_no_connected_cell_passes_a_voltage_limit(monkeypatch, soc, limit):
    volts, measure = [], BatteryPack.measure
    monkeypatch.setattr(
        BatteryPack, "measure", lambda pack: volts.append(got := measure(pack)) or got
    )
    changes = ["cells=6", f"initial_soc={soc}", "samples_per_period=20", "steps=25", *REST]
    given = {4.05: ["cell_voltage_max=4.05"], 3.33: ["cell_voltage_min=3.33"]}.get(limit, [])
    _, summary = run(*changes, *given, "soc_max=1")
    read = np.array([sensors["battery_state"].cell_voltages for sensors in volts])
    assert read.max() < limit if soc > 0.5 else read.min() > limit
    assert summary["constraint_violations"] == 0
    assert summary["final_spread"] < 0.05


@pytest.mark.parametrize(("celsius", "most"), [(85, 0), (45.5, 0), (-3, 0), (44, 0.2), (1, 0.2)])
def test_a_cell_is_derated_and_then_left_alone_by_its_temperature(celsius, most):
    reading = reading_at([0.3, 0.5, 0.5, 0.6], temperatures=np.array([celsius, 25, 25, 25.0]))
    plan = first_plan(reading, "period=1", "balance_current=1")
    assert plan.commands[0, 0] == pytest.approx(most)
    assert plan.commands[0, 3] < 0
    if not most:
        assert plan.warning == "the temperature of cell 0 is outside its limits"
        given, taken = (np.maximum(way * plan.commands[0], 0).sum() for way in (1, -1))
        assert given / 0.9 == pytest.approx(0.9 * taken)  # Nothing comes back to it.


def test_a_hot_sensor_that_belongs_to_no_one_cell_stops_them_all():
    plan = first_plan(reading_at([0.3, 0.5, 0.6], temperatures=np.array([25, 60.0])))
    assert not plan.commands.any()
    assert "cells 0, 1, 2" in plan.warning


def test_limits_hold_beside_a_bms_and_end_with_their_readings():
    scenario = load_scenario("battery", ["cells=3", "charge_source=bms"])
    controller = scenario.job.make_controller(scenario.controller)
    state = Sample("battery_state", 0.0, reading_at([0.85, 0.5, 0.5], current=np.nan))
    controller.check(state)
    plans = []
    for time in (0.0, 600.0):
        charges = Sample("cell_charges", time, np.array([0.4, 0.5, 0.6]))
        latest = {sample.input: sample for sample in (state, charges)}
        plans.append(controller.step(Observation(time, latest, [charges]), None, None))
    assert plans[0].commands[0, 0] == 0
    assert plans[0].commands[0, 2] < 0
    assert "battery_state has stopped" in plans[1].objection


def test_later_rows_of_a_plan_are_dropped_if_unwatched_they_could_break_a_limit():
    reading = reading_at([0.5, 0.502, 0.6])
    far, near = (first_plan(reading, f"period={seconds}") for seconds in (1, 5))
    assert len(far.commands) == 4
    assert near.commands[0].any()
    assert len(near.commands) == 1


@pytest.mark.sweep
@pytest.mark.parametrize("period", [20, 2, 120])
def test_the_weights_mean_the_same_at_any_period(period):
    pack = ["cells=24", "charge_source=bms", "samples_per_period=1", "effort_weight=0.1", *REST]
    left = [
        run(*pack, f"period={seconds}", f"steps={1200 // seconds}")[1]["final_spread"]
        for seconds in (60, period)
    ]
    assert 0.03 < left[0] < 0.08
    assert left[1] == pytest.approx(left[0], rel=0.1)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("cell", ["LG-INR21700M50T", "LithiumWerks-APR18650M1B"])
def test_a_balanced_pack_stays_balanced_under_a_gradient(cell, seed):
    pack = ["cells=12", "initial_spread=0", "capacity_variation=0", "temperature_gradient=15"]
    load = ["ambient_temperature=10", "load_current=-1", "load_ripple=4", "stop_at_goal=false"]
    log, _ = run(
        *pack, *load, "steps=60", f"seed={seed}", f"ocv_table={public_data(f'ocv/{cell}.csv')}"
    )
    assert np.ptp(log.truth("soc")[1], axis=1).max() < 0.005
    assert not any(tick.cause for tick in log.ticks)


def test_lfp_is_balanced_from_what_its_end_has_shown():
    cells = [
        "cells=6",
        "initial_soc=0.05",
        "initial_spread=0.04",
        "soc_min=0",
        "capacity_variation=0",
    ]
    load = ["load_current=2", "load_ripple=0", "balance_current=0.3", "capacity_spread=0.005"]
    log, summary = run(lfp_table(), *cells, *load, "steps=100")
    assert summary["final_spread"] < 0.012
    assert log.commands()[1][45].any()
    assert log.truth("soc")[1][45].min() > 0.3  # It was finished on the plateau, by counting.


def test_one_lfp_cell_at_an_end_is_brought_towards_those_on_the_plateau():
    pack = ["cells=4", "initial_cell_soc=[0.03, 0.15, 0.15, 0.15]", "soc_min=0", "steps=60"]
    _, summary = run(lfp_table(), *pack, *REST, "balance_current=0.5")
    assert summary["final_spread"] < 0.09


@pytest.mark.parametrize(("start", "way"), [(0.995, -1), (0.02, 1)])
def test_a_reading_that_stays_at_an_end_holds_its_cell_until_it_moves(start, way):
    ends, is_free, slopes = UnmovedEnds(3), np.ones(3, bool), np.array([10, 10, 0.1])
    for step in range(4):
        read = start + way * 0.001 * step * np.array([1, 0, 0])
        ends.update(read, slopes, np.full(3, way * 0.001), is_free)
    assert ends.held.tolist() == [False, True, False]
    ends.update(read - way * 0.001, slopes, np.zeros(3), is_free)
    assert ends.held.all()
    ends.update(read + way * 0.01, slopes, np.zeros(3), is_free)
    assert not ends.held.any()


def test_a_shallow_curve_with_no_plateau_is_read_everywhere(tmp_path):
    (table := tmp_path / "lead.csv").write_text("soc,ocv\n0,1.95\n1,2.13\n")
    pack = ["cells=4", "initial_cell_soc=[0.97, 0.5, 0.5, 0.1]", "soc_max=1", "steps=10"]
    log, _ = run(f"ocv_table={table}", *pack, *REST, "circuit=passive", "balance_current=0.2")
    assert np.sign(log.ticks[-1].command[[0, 3]]).tolist() == [-1, 0]


def test_a_cell_with_room_for_one_link_is_not_served_by_both():
    reading, chain = reading_at([0.8, 0.6, 0.8]), ["circuit=cell_to_neighbour", "period=1"]
    tight, wide = (
        first_plan(reading, *chain, f"cell_voltage_max={volts}").commands[0] for volts in (4.2, 4.6)
    )
    assert (np.count_nonzero(tight), np.count_nonzero(wide)) == (1, 2)


def test_lfp_cells_of_given_capacities_are_made_to_empty_together_by_counting():
    pack = ["cells=4", "cell_capacities=[4.7, 5, 5, 5.3]", "initial_spread=0", "initial_soc=0.8"]
    load = ["load_current=-2", "load_ripple=0", "stop_at_goal=false", "steps=100"]
    log, _ = run(lfp_table(), *pack, *load, "goal=energy", "balance_current=1")
    assert np.ptp(log.truth("soc")[1][-1]) < 0.02  # Left alone, they would be 8 % apart.


def test_no_current_is_returned_to_cells_that_a_recent_surge_takes_to_their_limit(monkeypatch):
    set_load(monkeypatch, lambda time: 4.0 * (time % 240 < 30))
    pack = ["cells=4", "initial_cell_soc=[0.84, 0.84, 0.84, 0.9]", "period=30", "steps=8"]
    limited, free = (
        run(*pack, "goal=top", "balance_current=1", f"cell_voltage_max={volts}")[0].commands()[1]
        for volts in (4.1, 4.3)
    )
    assert not limited[2:4].any()
    assert (free[2:4, 3] < 0).all()


@pytest.mark.parametrize(
    ("current", "declared", "forecast", "is_served"),
    [(0, 0, 0, True), (0, 4, 0, False), (0, 0, 4, False), (0.3, 4, 0, True), (0.3, 0, 4, False)],
)
def test_no_current_is_returned_before_a_surge_that_is_declared_or_forecast(
    current, declared, forecast, is_served
):
    reading = reading_at([0.84, 0.84, 0.84, 0.9], current)
    ahead = Forecast(np.array([0.5, 9]), np.array([forecast, 0.0]))
    limits = ["cell_voltage_max=4.1", f"charge_current_max={declared}"]
    plan = first_plan(reading, "period=1", "balance_current=1", *limits, forecast=ahead)
    assert (plan.commands[0, 3] < 0) == is_served


def test_capacities_are_learned_and_the_errors_are_within_the_uncertainty():
    true = [4.6, 4.8, 5.0, 5.0, 5.2, 5.4]
    pack = ["cells=6", f"battery_simulator.cell_capacities={true}", "initial_soc=0.85"]
    log, _ = run(*pack, "load_current=-2", "stop_at_goal=false", "steps=90", "balance_current=1")
    learned = log.reported("capacity")[1][-1]
    np.testing.assert_allclose(learned / learned.mean(), np.divide(true, 5), atol=0.02)
    errors = log.reported("soc")[1] - log.truth("soc")[1][:-1]
    errors -= np.median(errors, axis=1, keepdims=True)
    assert np.mean(np.abs(errors) < 3 * log.reported("soc_uncertainty")[1]) > 0.98


UNEQUAL = ["cell_capacities=[4, 5, 6]", "period=1", "balance_current=1"]


@pytest.mark.parametrize(
    ("goal", "current", "ways"),
    [
        ("equal_charge", 0, [0, 0, 0]),
        ("top", -1, [-1, 0, 1]),
        ("energy", -1, [1, 0, 0]),
        ("energy", 1, [-1, 0, 0]),
    ],
)
def test_unequal_cells_of_equal_charge_are_served_as_the_goal_needs(goal, current, ways):
    duties = first_plan(reading_at([0.5] * 3, current=current), *UNEQUAL, f"goal={goal}").commands[
        0
    ]
    assert np.sign(duties[0]) == ways[0]
    assert (duties * ways >= 0).all()


@pytest.mark.parametrize(("amperes", "way"), [(5.0, -1), (-5.0, 1)])
def test_a_forecast_tells_a_resting_pack_which_end_to_prepare_for(amperes, way):
    forecast = Forecast(np.array([0, 600, 4000, 8000.0]), np.array([0, amperes, -amperes, 0]))
    plan = first_plan(reading_at([0.5] * 3), *UNEQUAL, "goal=energy", forecast=forecast)
    assert np.sign(plan.commands[0, 0]) == way


def test_a_forecast_peak_is_allowed_for_in_the_voltage_limit():
    reading, peak = reading_at([0.5, 0.6, 0.6]), Forecast(np.array([0.5, 9]), np.array([8.0, 0]))
    assert first_plan(reading, "period=1").commands[0, 0] > 0.3
    assert first_plan(reading, "period=1", forecast=peak).commands[0, 0] == 0
    assert first_plan(reading, "period=1", "charge_current_max=8").commands[0, 0] == 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (["cells_per_module=5"], r"cells \(96\) must be a multiple"),
        (["circuit=cell_to_module"], "needs a cells_per_module"),
        (["heat_budget=3"], "is for the passive circuit"),
        (["circuit=passive", "heat_budget=3"], "under the 20.9 W of one bleeder"),
        (["cell_capacities=[5, 5]"], "2 values for 96 cells"),
        (["cell_voltage_min=4.3"], r"cell_voltage_min \(4.3\) must not exceed"),
        (["cell_temperature_max=-5"], "cell_temperature_min"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        run(*changes)
