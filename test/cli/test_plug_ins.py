"""Jobs that are not the package's own: from an installed package, and from a file."""

import json
import os
import subprocess
import sys

import pytest

from support import ROOT
from support.command import symmpc

PLAN = {
    "sim": True,
    "namespace": "/",
    "changes": [],
    "file_is_inherited": False,
    "global_parameters": [],
}


def planned(**options):
    request = PLAN | {"shipped": "", "params_file": ""} | options.pop("request")
    return [
        n["program"]
        for n in symmpc("launch-plan", input=json.dumps(request), **options).json["nodes"]
    ]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_a_new_package_builds_installs_runs_records_and_passes_its_replay_test(tmp_path):
    package, site = tmp_path / "my_cart", tmp_path / "site"
    symmpc("new", package)
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-build-isolation",
        "--no-index",
        "--target",
        site,
        package,
    )
    options = {"env": os.environ | {"PYTHONPATH": str(site)}, "cwd": tmp_path}

    assert symmpc("simulate", "my_cart", **options).json["final_error"] < 0.05
    faulty = symmpc("run", "my_cart", "--fault=crash", "--out=out", **options).json
    assert (faulty["processes"], faulty["fallbacks"]) == (2, 5)
    assert symmpc("replay", "out", **options).json["max_difference"] == 0
    assert symmpc("report", "out", **options).json["ok"]
    assert planned(request={"shipped": "my_cart"}, **options)[0] == [
        "job_node",
        "my_cart",
        "my_cart_controller",
    ]
    assert (
        "for 'my_cart_controller', install its job"
        in symmpc("replay", tmp_path / "out", code=2).json["error"]
    )

    test = [sys.executable, "-m", "pytest", "-q", package]
    run(*test, **options)
    job = site / "my_cart/job.py"
    job.write_text(job.read_text().replace('"position": 10}', '"position": 11.5}'))
    assert b"the first difference" in subprocess.run(test, capture_output=True, **options).stdout


@pytest.mark.slow
def test_a_new_package_builds_with_colcon(tmp_path):
    symmpc("new", tmp_path / "src/my_cart")
    script = "colcon build && . install/setup.bash && symmpc simulate my_cart"
    path = f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"  # noqa: PTH120
    run("bash", "-ec", script, cwd=tmp_path, env=os.environ | {"PATH": path})
    assert (tmp_path / "install/my_cart/share/my_cart/launch/my_cart.launch.py").exists()


@pytest.mark.slow
def test_a_controller_of_ones_own_is_run_recorded_and_replayed_from_its_file(tmp_path):
    scenario, job = (
        ROOT / "examples/thermostat.yaml",
        f"{ROOT}/examples/heated_room.py:ThermostatJob",
    )
    summary = symmpc("run", scenario, "--out", tmp_path).json
    assert summary["steps"] > 5
    for how in (["--job", job], ["--scenario", scenario]):
        assert symmpc("replay", tmp_path, *how).json["commands"] == summary["steps"] + 1
    assert symmpc("report", tmp_path, "--job", job).json["ok"]
    assert planned(request={"params_file": str(scenario)}) == [
        ["job_node", job, "thermostat"],
        ["job_node", job, "thermostat_simulator"],
    ]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("raise OSError('no licence')", "the job 'odd' cannot be loaded: OSError: no licence"),
        ("class Odd: pass", "must be a Job whose name is 'odd'"),
        (
            "from symmpc_ros.apps.mpc.job import MpcJob\n"
            "class Odd(MpcJob): name, controller_node = 'odd', 'linear_mpc'",
            "is taken by the job 'linear'",
        ),
    ],
)
@pytest.mark.sweep
def test_a_broken_plug_in_is_an_error_only_for_whoever_asks_for_it(tmp_path, code, message):
    (tmp_path / "odd.py").write_text(code)
    (metadata := tmp_path / "odd-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: odd\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[symmpc_ros.jobs]\nodd = odd:Odd\n")
    options = {"env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    assert message in symmpc("simulate", "odd", code=2, **options).json["error"]
    assert planned(request={"shipped": "ring"}, **options) == [["linear_mpc"], ["linear_simulator"]]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("My-Cart", "a to z"),
        ("class", "a to z"),
        ("battery", "already the name"),
        ("json", "already the name"),
        ("kept", "exists"),
    ],
)
@pytest.mark.sweep
def test_new_refuses_a_bad_name_and_writes_nothing(tmp_path, name, message):
    (tmp_path / "kept").mkdir()
    assert message in symmpc("new", name, code=2, cwd=tmp_path).json["error"]
    assert [path.name for path in tmp_path.rglob("*")] == ["kept"]
