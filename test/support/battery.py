"""Runs and single ticks of the battery balancer."""

import numpy as np

from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.reading import PackReading
from symmpc_ros.control import Observation, Sample
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate
from symmpc_ros.runs.summary import summarize


def run(*changes):
    log = simulate(load_scenario("battery", changes))
    return log, summarize(log)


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
