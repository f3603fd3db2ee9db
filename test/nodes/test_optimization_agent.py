"""Hosts of agents over real DDS."""

import numpy as np
import pytest

from support import ROOT
from support.command import symmpc
from symmpc_ros.apps.agents.loading import load_task
from symmpc_ros.bags.reader import Bag
from symmpc_ros.msg import AgentEstimates, ControllerStatus, WeatherForecast
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.testing import assert_replays

RUNS = {
    "ev_charging": ["agents=12", "hosts=3", "horizon=12", "slots=1", "grid_limit=1.5"],
    "district_cooling": ["slot_time=3600", "horizon=24", "period=300", "lead_time=9e4", "slots=1"],
    "district_solar": [
        "agents=4", "horizon=8", "period=120", "slots=3", "weather_start=8", "start_time=10800.0",
        "task_file=''", f"weather_file={ROOT}/config/profiles/summer_day.csv",
    ],
    "power_control": ["agents=4", "users=6", "hosts=2", "slots=1", "lead_time=30"],
}  # fmt: skip


def run(name, *more, out):
    return symmpc(
        "run", name, *(f"-p{change}" for change in (*RUNS[name], *more)), "--out", out
    ).json


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_hosts_reach_the_central_cost_with_loss_and_replay(name, tmp_path):
    summary = run(name, "message_loss=0.2", out=tmp_path)
    assert summary["gap"] < 1e-3
    assert summary["processes"] > 2
    assert assert_replays(tmp_path).commands >= 2 * summary["steps"]


def numbers_in(value):
    if hasattr(value, "get_fields_and_field_types"):
        value = [getattr(value, name) for name in value.get_fields_and_field_types()]
    if isinstance(value, float):
        return [value]
    nested = hasattr(value, "__iter__") and not isinstance(value, str)
    return [number for item in value for number in numbers_in(item)] if nested else []


@pytest.mark.slow
def test_the_traffic_holds_no_cost_constraint_or_private_variable(tmp_path):
    changes = ["report_plans=false", "lead_time=3000", "slots=12"]
    run("ev_charging", *changes, out=tmp_path)
    bag, hosts = Bag(tmp_path), ("/host_1", "/host_2", "/host_3")

    def floats_on(topic, kind):
        entries = bag.messages({f"{host}/{topic}": kind for host in hosts})
        return np.array(numbers_in([entry.message for entry in entries]))

    traffic = np.sort(np.abs(floats_on("estimates", AgentEstimates)))
    task = load_task(load_scenario("ev_charging", RUNS["ev_charging"]).controller)
    problems = task.first_problems()
    # Prices are left out: all vehicles know them, and a multiplier may be their difference.
    secrets = [np.r_[p.G.ravel(), p.h, p.ub, task.initial_state(n)] for n, p in enumerate(problems)]
    secrets = np.abs(np.r_[np.ravel(secrets), task.efficiencies, task.targets])
    secrets = secrets[~np.isin(secrets, [0, 1])]
    places = np.searchsorted(traffic, secrets).clip(1, len(traffic) - 1)
    assert len(traffic) > 1e5
    assert (
        np.minimum(abs(traffic[places] - secrets), abs(traffic[places - 1] - secrets)).min() > 1e-11
    )
    assert set(AgentEstimates.get_fields_and_field_types()) == {
        "header", "origin", "senders", "receivers", "plans", "acknowledged", "counts", "rounds",
        "calm", "weights", "estimates", "multipliers", "granted",
    }  # fmt: skip
    statuses = bag.messages({f"{h}/optimization_agent/status": ControllerStatus for h in hosts})
    assert {len(entry.message.signals) for entry in statuses} == {0}


def test_a_stored_recording_still_replays():
    assert assert_replays(ROOT / "test/recordings/charging_pair", tolerance=1e-5).commands > 40


def test_a_stored_recording_with_forecasts_on_a_topic_still_replays():
    folder = ROOT / "test/recordings/solar_pair"
    assert list(Bag(folder).messages({"/host_1/forecast": WeatherForecast}))
    assert assert_replays(folder, tolerance=1e-5).commands > 20
