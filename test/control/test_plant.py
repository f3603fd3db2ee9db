import numpy as np
import pytest

from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import PlantDriver
from symmpc_ros.runs.scenario import load_scenario

QUIET = [
    "cells=2",
    "load_current=0",
    "load_ripple=0",
    "capacity_variation=0",
    "samples_per_period=1",
]


def driver_and_charge(*changes):
    scenario = load_scenario("battery", [*QUIET, *changes])
    driver = PlantDriver(scenario.job.make_plant(scenario.simulator), scenario.simulator, 0)
    return driver, driver.record().signals["soc"]


@pytest.mark.parametrize(("valid_until", "seconds"), [(120, 60), (15, 15), (-1, 0)])
def test_the_plant_stops_when_its_command_expires(valid_until, seconds):
    driver, before = driver_and_charge()
    driver.receive(SentCommand(0.0, valid_until, np.array([1.0, 0.0])), 0)
    driver.advance()
    moved = driver.record().signals["soc"] - before
    assert moved[0] - moved[1] == pytest.approx(seconds / 3600, abs=1e-12)
    assert driver.record().stopped == (seconds < 60)


def test_the_converter_loses_energy():
    driver, before = driver_and_charge("initial_spread=0")
    driver.receive(SentCommand(0.0, 120.0, np.array([0.5, -0.5])), 0)
    driver.advance()
    signals = driver.record().signals
    assert signals["soc"].sum() < before.sum()
    # 5 A at 3.8 V for a minute: a tenth is lost in the converter, and 0.6 W in the cell.
    assert signals["energy_lost_wh"][0] == pytest.approx((1.9 * 1.06 + 0.625) / 60, rel=0.1)


@pytest.mark.parametrize("duties", [[0.7, -0.7], [np.nan, 0.0], [0.5]])
def test_an_impossible_command_stops_the_plant_and_is_counted(duties):
    driver, before = driver_and_charge()
    driver.receive(SentCommand(0.0, 120.0, np.array(duties)), 0)
    driver.advance()
    driver.advance()
    record = driver.record()
    np.testing.assert_array_equal(record.signals["soc"], before)
    assert (record.constraint_violations, record.missing_commands) == (1, 1)
