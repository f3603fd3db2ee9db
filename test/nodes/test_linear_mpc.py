"""The linear MPC node over real DDS."""

import numpy as np
import pytest
import scipy.io

from support.command import symmpc, wait_until
from support.models import CART, write_model
from symmpc_ros.msg import ControllerStatus, Vector, VectorCommand, VectorSequence
from symmpc_ros.nodes.linear_mpc import LINEAR_MPC
from symmpc_ros.realtime.messages import from_time, stamp_of
from symmpc_ros.testing import assert_replays

PATIENT = {"period": 0.1, "input_timeout": 0.5, "failure_limit": 10**6}


def test_a_reference_is_optional_lasts_and_is_refused_when_bad(ros, tmp_path):
    commands = ros.listen(VectorCommand, "command")
    statuses = ros.listen(ControllerStatus, "linear_mpc/status")
    sensor = ros.probe.create_publisher(Vector, "measurement", 10)
    references = ros.probe.create_publisher(VectorSequence, "reference", 10)
    ros.controller(LINEAR_MPC, model=write_model(tmp_path), **PATIENT)

    def until_commanded(value, reference=None):
        def publish():
            sensor.publish(Vector(values=[0.0, 0.0]))
            if reference is not None:
                references.publish(VectorSequence(values=reference))

        commands.clear()
        wait_until(lambda: commands and commands[-1].values[0] == value, publish)

    wait_until(lambda: commands)
    assert list(commands[0].values) == [CART["u_safe"]]
    until_commanded(0)
    until_commanded(-1, [-5.0, 0.0])
    for _ in range(8):  # For longer than a measurement would stay fresh.
        until_commanded(-1)
    until_commanded(CART["u_safe"], [np.nan, 0.0])
    wait_until(lambda: any("bad input on reference" in status.cause for status in list(statuses)))
    until_commanded(1, [5.0, 0.0])


def test_without_a_model_it_sends_an_expired_command(ros, tmp_path):
    commands = ros.listen(VectorCommand, "command")
    ros.controller(LINEAR_MPC, model=write_model(tmp_path, R=None), **PATIENT)
    command = wait_until(lambda: commands)[0]
    assert not command.values
    assert from_time(command.valid_until) <= stamp_of(command) + 10**8


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["zones", "ring"])
def test_a_shipped_scenario_reaches_its_goal_over_dds_and_replays(tmp_path, scenario):
    summary = symmpc("run", scenario, "--out", tmp_path / "out").json
    assert summary["ok"]
    assert summary["final_error"] < 0.1 * summary["initial_error"]
    assert summary["missing_commands"] == summary["constraint_violations"] == 0
    assert assert_replays(tmp_path / "out").commands >= summary["steps"]
    symmpc("report", tmp_path / "out", "--out", tmp_path / "again.html", as_json=False)
    assert '"mode":"lines"' in (tmp_path / "again.html").read_text()


@pytest.mark.slow
def test_a_mat_file_travels_in_the_bag(tmp_path):
    scipy.io.savemat(tmp_path / "cart.mat", CART | {"reference": [1, 0]})
    (tmp_path / "cart.yaml").write_text(
        "/**:\n  ros__parameters: {job: linear, model: cart.mat, period: 0.5, use_sim_time: true}"
    )
    options = ("-p", "backend=osqp", "--fault", "nan", "-p", "fault_start=1", "-p", "fault_ticks=2")
    summary = symmpc("run", tmp_path / "cart.yaml", *options, "--out", tmp_path / "out").json
    assert summary["fallbacks"] >= 2
    (tmp_path / "cart.mat").unlink()
    assert assert_replays(tmp_path / "out").commands >= summary["steps"]
