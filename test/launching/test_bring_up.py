"""Our launch files inside another, wherever `launch` is installed."""

import subprocess
import sys

import pytest

from support.command import PATIENCE
from symmpc_ros.runs.scenario import shipped_scenarios

pytest.importorskip("launch_ros")
pytestmark = pytest.mark.slow

BRING_UP = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import PushRosNamespace, SetParameter

folder, robot = sys.argv[1:]

def include(name, **arguments):
    path = f"{folder}/{name}.launch.py"
    return IncludeLaunchDescription(path, launch_arguments=arguments.items())

service = LaunchService()
service.include_launch_description(LaunchDescription([
    SetParameter("map_name", "hall"),
    GroupAction([PushRosNamespace("convoy"), include("platoon", params_file=robot)]),
    include("battery", params_file=robot, namespace="rear"),
    include("ring"),
    OpaqueFunction(function=lambda context: print("left:", sorted(context.launch_configurations))),
]))
sys.exit(service.run())
"""


def test_three_runs_share_a_file_and_each_reaches_its_goal(tmp_path):
    scenarios = shipped_scenarios()
    text = scenarios["battery"].read_text() + scenarios["platoon"].read_text()
    (robot := tmp_path / "robot.yaml").write_text(text + "amcl: {ros__parameters: {alpha1: 0.2}}")
    command = [sys.executable, "-c", BRING_UP, scenarios["ring"].parents[1] / "launch", robot]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=2 * PATIENCE, cwd=tmp_path
    )
    printed = done.stdout + done.stderr
    assert done.returncode == 0, printed
    assert "left: ['global_params']" in printed
    for simulator in ("convoy.platoon_simulator", "rear.battery_simulator", "linear_simulator"):
        assert f"[{simulator}]: at the goal after" in printed
