"""Runs and single ticks of the battery balancer."""

import numpy as np

from support import public_data
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.plant import BatteryPack
from symmpc_ros.apps.battery.reading import PackReading
from symmpc_ros.control import Observation, Sample
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate
from symmpc_ros.runs.summary import summarize


def run(*changes):
    log = simulate(load_scenario("battery", changes))
    return log, summarize(log)


def lfp_table():
    return f"ocv_table={public_data('ocv/LithiumWerks-APR18650M1B.csv')}"


def set_load(monkeypatch, amperes_at):
    """In place of the simulator's drawn one."""
    integrate = BatteryPack._integrate

    def loaded(pack, share, seconds):
        pack._load, pack._load_left = amperes_at(pack._time), np.inf
        integrate(pack, share, seconds)

    monkeypatch.setattr(BatteryPack, "_integrate", loaded)


def reading_at(soc, current=0.0, **more):
    volts = OcvCurve.generic_nmc().voltage(np.array(soc)) + 0.025 * np.nan_to_num(current)
    return PackReading(volts, current, **more)


def first_plan(reading, *changes, forecast=None):
    scenario = load_scenario("battery", [f"cells={len(reading.cell_voltages)}", *changes])
    controller = scenario.job.make_controller(scenario.controller)
    samples = [Sample("battery_state", 0.0, reading)]
    samples += [Sample("load_forecast", 0.0, forecast)] if forecast else []
    for sample in samples:
        controller.check(sample)
    return controller.step(Observation(0.0, {s.input: s for s in samples}, samples), None, None)
