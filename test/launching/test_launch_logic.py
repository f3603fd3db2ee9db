"""What the launch files decide. None of this needs `launch`."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

import symmpc_ros
from support import ROOT
from symmpc_ros.errors import InputError, SetupError
from symmpc_ros.nodes import launch_logic
from symmpc_ros.nodes.launch_logic import ARGUMENTS, Run, Runs, plan_run, take_arguments
from symmpc_ros.runs.launch_plan import plan_launch
from symmpc_ros.runs.scenario import load_scenario, shipped_scenarios

PROGRAM = str(Path(sys.prefix, "lib/symmpc_ros/symmpc"))
DEFAULTS = {name: argument.default for name, argument in ARGUMENTS.items()}
BATTERY, PLATOON = (shipped_scenarios()[name].read_text() for name in ("battery", "platoon"))
NAVIGATION = """
/**:
  ros__parameters: {use_sim_time: true, autostart: true}
amcl:
  ros__parameters: {alpha1: 0.2}
"""


@pytest.fixture
def plan(monkeypatch):
    """The request is answered in this process, which is quicker."""

    def ask(_program, request, _variables):
        return json.loads(json.dumps(plan_launch(**json.loads(json.dumps(request)))))

    def plan(shipped, outer=None, **arguments):
        run = plan_run(PROGRAM, shipped, DEFAULTS | arguments, outer or {})
        if run.domain:
            run.domain.release()
        return run

    monkeypatch.setattr(launch_logic, "_ask", ask)
    return plan


@pytest.fixture
def saved(tmp_path):
    def save(text, name="robot.yaml"):
        (tmp_path / name).write_text(text)
        return str(tmp_path / name)

    return save


def section(key, values):
    return f"{key}:\n  ros__parameters: {{{values}}}\n"


@pytest.mark.parametrize("name", shipped_scenarios())
def test_each_launch_file_plans_the_nodes_of_its_scenario(plan, name):
    assert f'"{name}"' in (ROOT / f"launch/{name}.launch.py").read_text()
    planned = [(p.program, p.parameters) for p in plan(name).processes]
    nodes = load_scenario(name).nodes()
    assert planned == [(n.name, json.loads(json.dumps(n.parameters))) for n in nodes]


def test_arguments_hold_for_one_include_and_the_including_files_own_stay():
    outer = {"sim": "false", "map": "hall"}
    mixed = DEFAULTS | outer | {"sim": "true", "params_file": "pack.yaml", "ros_namespace": "/a"}
    arguments = take_arguments(mixed, ARGUMENTS, outer)
    assert (arguments["sim"], arguments["params_file"]) == ("true", "pack.yaml")
    assert mixed == outer | {"ros_namespace": "/a"}


@pytest.mark.parametrize(
    ("pushed", "own", "expected"),
    [(None, "", ""), ("/site", "", "/site"), ("/site", "a/", "/site/a"), ("/site", "/a", "/a")],
)
def test_a_fleet_is_inside_the_pushed_namespace(plan, pushed, own, expected):
    run = plan("platoon", {"ros_namespace": pushed}, namespace=own, vehicles="2", sim="false")
    assert run.namespace == (expected or "/")
    assert [p.members for p in run.processes] == [[f"{expected}/vehicle_{n}"] for n in (1, 2)]
    assert not any(process.is_vital for process in run.processes)


@pytest.mark.parametrize("way", ["params_file", "global"])
def test_one_file_serves_two_jobs_and_two_namespaces(plan, saved, way):
    own = section("/front/**", "cells: 12") + section("/rear/battery_balancer", "horizon: 4")
    path = saved(NAVIGATION + BATTERY + PLATOON + own)

    def first(shipped, namespace):
        outer = {"ros_namespace": namespace, "global_params": [path] * (way == "global")}
        return plan(shipped, outer, params_file=path * (way != "global")).processes[0].parameters

    front, rear, other = (first("battery", name) for name in ("/front", "/rear", "/other"))
    assert [(p["cells"], p["horizon"]) for p in (front, rear, other)] == [
        (12, 10),
        (96, 4),
        (96, 10),
    ]
    assert (front["period"], first("platoon", "/convoy")["period"]) == (60, 0.1)


def test_a_namespaces_own_limits_win_over_a_section_that_names_none(plan, saved):
    own = section("/rear/**", "soc_max: 0.8") + section("battery_balancer", "soc_max: 0.9")
    path = saved(BATTERY.partition("/**/battery_balancer")[0] + own)
    run = plan("battery", namespace="rear", params_file=path, sim="false")
    assert run.processes[0].parameters["soc_max"] == 0.8
    assert "'battery_balancer' fills in" in run.notes[0]


def test_a_namespace_that_the_bring_up_has_pushed_already_is_not_added_again(plan):
    outer = {"ros_namespace": "/rear", "namespace": "rear"}
    assert plan("battery", outer, namespace="rear").namespace == "/rear"


def test_a_file_for_another_job_never_starts_that_job(plan, saved):
    path = saved(BATTERY)
    with pytest.raises(InputError, match="it describes battery, and not platoon"):
        plan("platoon", params_file=path)
    inherited = plan("platoon", {"params_file": path}, params_file=path)
    assert inherited.processes == plan("platoon").processes
    assert "has nothing for platoon_vehicle" in inherited.notes[0]


def test_a_real_plant_does_not_run_on_someone_elses_file(plan, saved):
    path = saved(NAVIGATION)
    assert plan("battery", params_file=path).processes == plan("battery").processes
    with pytest.raises(InputError, match="has nothing for battery_balancer"):
        plan("battery", {"params_file": path}, params_file=path, sim="false")


def test_global_parameters_lie_over_the_example_and_under_the_file(plan, saved):
    outer = {"global_params": [("horizon", 3), ("cells", 5), ("use_sim_time", True), ("x", 1)]}
    real = plan("battery", outer, sim="false")
    assert [real.processes[0].parameters[name] for name in ("horizon", "use_sim_time")] == [3, True]
    assert "the example's: balance_current, capacity, period, soc_max, soc_min" in real.notes[-1]
    own = plan("battery", outer, sim="false", params_file=saved(BATTERY), use_sim_time="false")
    assert [own.processes[0].parameters[name] for name in ("horizon", "use_sim_time")] == [
        10,
        False,
    ]
    with pytest.raises(InputError, match="did you mean 'horizon'"):
        plan("battery", {"global_params": [("horizn", 3)]})


def test_a_whole_real_plant_in_a_global_file_takes_nothing_from_the_example(plan, saved):
    path = saved(PLATOON.replace("failure_limit: 100", "").replace("use_sim_time: true", ""))
    run = plan("platoon", {"global_params": [path]}, sim="false")
    assert (run.processes[0].parameters["failure_limit"], run.notes) == (10, [])


def test_a_file_keyed_to_one_other_namespace_serves_with_a_warning(plan, saved):
    path = saved(BATTERY.replace("/**", "/rear/**"))
    run = plan("battery", namespace="front", params_file=path)
    assert run.processes == plan("battery").processes
    assert "is used in /front" in run.notes[0]


def test_a_launch_ends_with_its_last_simulation_or_with_a_real_controller():
    simulated, real = (Run("/", [], [], domain) for domain in (object(), None))
    runs = Runs({"a": simulated, "b": simulated})
    assert [runs.ends_the_launch(key) for key in "aab"] == [False, False, True]
    runs = Runs({"a": simulated, "b": real})
    assert [runs.ends_the_launch(key) for key in "ab"] == [False, True]


def test_it_plans_in_a_python_that_has_the_standard_library_alone(tmp_path):
    (tmp_path / "symmpc_ros").symlink_to(Path(symmpc_ros.__file__).parent)
    code = "from symmpc_ros.nodes.launch_logic import plan_run\n"
    code += f"run = plan_run({PROGRAM!r}, 'battery', {DEFAULTS}, {{}})\n"
    code += "print(*(process.program for process in run.processes), run.notes[-1])"
    printed = subprocess.check_output([sys.executable, "-S", "-c", code], cwd=tmp_path, text=True)
    assert printed.startswith(
        "battery_balancer battery_simulator The simulation in / is kept apart"
    )


def test_the_launch_files_import_nothing_but_launch_and_that_logic():
    allowed = ("launch", "launch_ros", "symmpc_ros.nodes.launching", launch_logic.__name__)
    for path in [*ROOT.glob("launch/*.py"), ROOT / "symmpc_ros/nodes/launching.py"]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                name = getattr(node, "module", node.names[0].name)
                assert name in allowed or name.split(".")[0] in {*allowed, *sys.stdlib_module_names}


def test_errors_of_the_nodes_python_reach_the_launch(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"cannot read gone\.yaml"):
        plan_run(PROGRAM, "battery", DEFAULTS | {"params_file": "gone.yaml"}, {})
    (tmp_path / "numba.py").write_text("raise ModuleNotFoundError('No module named numba')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(SetupError, match="No module named numba; activate the virtual environment"):
        plan_run(PROGRAM, "battery", DEFAULTS, {})
