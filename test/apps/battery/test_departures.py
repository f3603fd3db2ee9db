"""The tests for a flat curve that use the voltages alone."""

import numpy as np
import pytest

from support.battery import lfp_table
from symmpc_ros.apps.battery.cell_model import CellModel, Flow
from symmpc_ros.apps.battery.departures import Falls, Shifts
from symmpc_ros.apps.battery.ocv import load_curve
from symmpc_ros.runs.scenario import load_scenario

CELLS = 12
FREE, NOTHING = np.ones(CELLS, bool), np.zeros(CELLS)


def lfp_model(current=0.0):
    settings = load_scenario("battery", [f"cells={CELLS}", lfp_table()]).controller
    return CellModel(settings, load_curve(settings.ocv_table), current)


def readings(apart_at, seconds):
    """Twenty minutes on the plateau, with cell 3 apart from the others."""
    rng = np.random.default_rng(0)
    for time in np.arange(0, 1200, seconds):
        yield time, rng.normal(3.29, 0.001, CELLS) + apart_at(time) * (np.arange(CELLS) == 3)


def shifts_found(apart_at, seconds=10.0, own=0.0):
    test, left = Shifts(lfp_model()), np.full((2, CELLS), own)
    found = [
        (t, test.update(volts, left, FREE, seconds)) for t, volts in readings(apart_at, seconds)
    ]
    return [(time, cell, shift[cell]) for time, shift in found for cell in np.flatnonzero(shift)]


@pytest.mark.parametrize("seconds", [1.0, 10.0, 20.0])
@pytest.mark.parametrize("volts", [-0.02, 0.03])
def test_a_shift_is_found_within_a_few_readings(volts, seconds):
    time, cell, shift = shifts_found(lambda time: volts * (time >= 600), seconds)[0]
    assert (cell, shift) == (3, pytest.approx(volts, abs=0.003))
    assert 600 < time < 740


@pytest.mark.parametrize(
    ("apart_at", "own"),
    [
        (lambda time: -0.001 * np.clip(time - 600, 0, 120), 0.0),
        (lambda time: -0.03 * (time < 600), 0.0),
        (lambda time: -0.03 * (600 <= time < 630), 0.0),
        (lambda time: -0.03 * (time >= 600), 0.01),
    ],
    ids=["a ramp", "a return to the others", "a glitch", "its own balancing"],
)
def test_what_a_sound_cell_does_is_no_shift(apart_at, own):
    assert not shifts_found(apart_at, own=own)


@pytest.mark.parametrize(
    ("before", "now", "is_found"), [(0, 0, True), (-5, 0, True), (-5, -5, False), (5, 0, False)]
)
def test_a_fall_counts_unless_a_discharge_or_the_end_of_a_charge_explains_it(before, now, is_found):
    test, flow = Falls(lfp_model(before)), Flow(now, NOTHING, NOTHING, NOTHING, ~FREE)
    for _, volts in readings(lambda time: -4e-5 * time, 10.0):
        fall = test.update(volts, np.zeros((2, CELLS)), FREE, flow, 10.0)
    assert np.flatnonzero(fall).tolist() == [3] * is_found
