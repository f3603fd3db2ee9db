"""Nodes with the files and rules that ROS's tools and a bring-up give them."""

import signal
import subprocess
import sys

import pytest
import yaml
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import parameter_dict_from_yaml_file, parameter_value_to_python
from std_msgs.msg import String

from support.command import PATIENCE, wait_until
from symmpc_ros.cli.processes import node_command, stop_node
from symmpc_ros.control.registry import JOBS
from symmpc_ros.errors import InputError
from symmpc_ros.files.parameter_files import write_sections
from symmpc_ros.msg import ControllerStatus
from symmpc_ros.nodes.battery_balancer import BALANCER
from symmpc_ros.realtime.configuration import Configuration
from symmpc_ros.realtime.messages import LATCHED_QOS
from symmpc_ros.realtime.node_parameters import NodeParameters
from symmpc_ros.runs.scenario import load_scenario, shipped_scenarios

PACK = {"cells": 3, "capacity": 5, "balance_current": 5, "soc_min": 0, "soc_max": 1, "period": 0.05}


def dump(ros, node, path):
    """By the services and in the form that `ros2 param dump` uses."""
    names = ros.call(ListParameters, f"{node}/list_parameters").result.names
    values = ros.call(GetParameters, f"{node}/get_parameters", names=names).values
    parameters = dict(zip(names, map(parameter_value_to_python, values), strict=True))
    path.write_text(yaml.dump({f"{ros.namespace}/{node}": {"ros__parameters": parameters}}))
    return path


@pytest.mark.parametrize("name", shipped_scenarios())
def test_the_dumps_of_a_runs_nodes_are_its_scenario(ros, tmp_path, name):
    scenario, text = load_scenario(name), ""
    job, nodes = scenario.job, {node.name: node.parameters for node in scenario.nodes()}
    for (node, values), kind in zip(
        nodes.items(), (job.controller_settings, job.simulator_settings), strict=True
    ):
        NodeParameters(ros.node(node, **values), kind, {}, lambda: False)
        text += dump(ros, node, tmp_path / node).read_text()
    (tmp_path / "both.yaml").write_text(text)
    assert load_scenario(tmp_path / "both.yaml") == scenario


def test_a_dump_loads_into_the_running_node_and_starts_another(ros, tmp_path):
    heard = ros.listen(String, "battery_balancer/configuration", LATCHED_QOS)
    node = ros.controller(BALANCER, **PACK, effort_weight=1e-9)
    wait_until(lambda: ros.state("battery_balancer") == "active")
    path, settings = dump(ros, "battery_balancer", tmp_path / "dump.yaml"), node._settings
    assert "cpu_affinity: null" in path.read_text()

    def load():
        given = parameter_dict_from_yaml_file(
            str(path), target_nodes=[node.get_fully_qualified_name()]
        )
        results = ros.call(
            SetParameters, "battery_balancer/set_parameters", parameters=list(given.values())
        )
        return {name for name, r in zip(given, results.results, strict=True) if not r.successful}

    assert load() == {"start_type_description_service"}  # It is read-only in every ROS node.
    dump(ros, "battery_balancer", path)
    ros.process("battery_balancer", path)
    wait_until(lambda: len(heard) == 2)
    started = Configuration.from_text(heard[-1].data)
    assert started.recorded(type(settings)) == settings
    path.write_text(path.read_text().replace("cells: 3", "cells: 4"))
    assert "cells" in load()


def test_a_bring_ups_files_and_rules_leave_a_node_running_under_nohup(ros, tmp_path):
    write_sections(own := tmp_path / "own.yaml", {"/**": PACK})
    (others := tmp_path / "others.yaml").write_text(
        "/**: {ros__parameters: {robot_description: x, qos_overrides: {/tf: {depth: 1}}}}\n"
        "amcl: {ros__parameters: {a: 1, a: 2, list: [], horizon: 3}}\n"
        "/rear/battery_balancer: {ros__parameters: {cells: 7}}\n"
    )
    command = [
        *node_command("battery_balancer", own),
        "-r",
        f"__ns:={ros.namespace}",
        "-p",
        "map:=x",
    ]
    for file in (others, shipped_scenarios()["platoon"]):
        command += ["--params-file", file]
    statuses = ros.listen(ControllerStatus, "battery_balancer/status")
    with subprocess.Popen(
        ["nohup", *command], stderr=subprocess.PIPE, text=True, cwd=tmp_path
    ) as node:
        try:
            wait_until(lambda: statuses)
            node.send_signal(signal.SIGHUP)
            count = len(statuses)
            wait_until(lambda: len(statuses) > count + 10 or node.poll() is not None)
            assert not any(status.stopping for status in statuses)
        finally:
            stop_node(node)
        assert "unknown here: map, qos_overrides./tf.depth, robot_description" in node.stderr.read()
    assert node.returncode == 0


def test_a_fleets_members_are_inside_the_namespace_of_their_process(ros, tmp_path):
    (fleet, *_) = load_scenario("platoon", ["autostart=false"], sim=False).nodes()
    write_sections(file := tmp_path / "fleet.yaml", {"/**": fleet.parameters})
    command = node_command(fleet.name, file, ["vehicle_1", f"{ros.namespace}/far/vehicle_2"])
    with subprocess.Popen([*command, "-r", f"__ns:={ros.namespace}"]) as process:
        try:
            for member in ("vehicle_1", "far/vehicle_2"):
                assert ros.state(f"{member}/platoon_vehicle") == "unconfigured"
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ("/**/balancer: {ros__parameters: {horizon: 2}}", r"did you mean '/\*\*/battery_balancer'"),
        (
            "/rear/battery_balancer: {ros__parameters: {horizon: 2}}",
            "must be set.*but this node is",
        ),
        ("/**/battery_balancer: {ros__parameters: {a: 1, a: 2}}", "'a' is given twice"),
        ("/**/battery_balancer: {ros__parameters: {foo: 1}}", "unknown parameter 'foo'"),
        ("/**/pack: {ros__parameters: {cells: 2}}", r"must be set: .*is keyed to '/\*\*/pack'"),
    ],
)
def test_a_section_that_seems_meant_for_the_node_is_named(
    ros, tmp_path, monkeypatch, sections, cause
):
    (path := tmp_path / "robot.yaml").write_text(sections)
    monkeypatch.setattr(sys, "argv", ["node", "--ros-args", "--params-file", str(path)])
    node = ros.node("battery_balancer", **({"foo": 1} if "foo" in sections else {}))
    with pytest.raises(InputError, match=cause):
        NodeParameters(node, JOBS["battery"].controller_settings, {}, lambda: False).read()
