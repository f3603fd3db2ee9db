import os
import re
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64

from support import ROOT
from support.bags import write_bag
from support.command import PATIENCE, symmpc, wait_until
from symmpc_ros.nodes.obstacle_messages import to_sighting
from symmpc_ros.testing import replay

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = ROOT / "examples/thermostat.py"


def test_the_parameter_page_is_current(capsys):
    runpy.run_path(ROOT / "docs/parameters.py")
    assert capsys.readouterr().out == (ROOT / "docs/parameters.md").read_text(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/consensus.md",
        "docs/estimation.md",
        "docs/problems.md",
        "docs/linear-mpc.md",
        "docs/hybrid-mpc.md",
        "docs/switched-mpc.md",
        "docs/nonlinear-mpc.md",
        "docs/status.md",
    ],
)
def test_the_python_of_a_page_runs(page, capsys):
    for code in blocks(page, "python"):
        exec(code, {})
        assert "SOLVED" in capsys.readouterr().out


@pytest.mark.slow
def test_the_tutorial_leads_to_a_replay_test_that_can_fail(tmp_path):
    model, test = blocks("docs/tutorial.md", "python")
    (scenario,), (script,) = (blocks("docs/tutorial.md", kind) for kind in ("yaml", "sh"))
    assert len((model + test + scenario + script).splitlines()) < 40
    for name, text in {"cart.py": model, "test_cart.py": test, "cart.yaml": scenario}.items():
        (tmp_path / name).write_text(text)

    def run(commands):
        path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        shell = ["bash", "-ec", commands]
        return subprocess.run(shell, cwd=tmp_path, env=os.environ | path, capture_output=True)

    done = run(script)
    assert done.returncode == 0, done.stdout + done.stderr
    (tmp_path / "cart.py").write_text(model.replace("0.3 *", "0.4 *"))
    assert b"the first difference" in run("pytest test_cart.py").stdout


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.yaml")), ids=lambda path: path.name)
def test_an_example_scenario_reaches_its_goal(path):
    assert symmpc("simulate", path).json["ok"]


def test_the_tanks_example_plans_by_itself(capsys):
    runpy.run_path(ROOT / "examples/two_tanks.py", run_name="__main__")
    assert "SOLVED" in capsys.readouterr().out


@pytest.mark.slow
def test_the_demo_ends_with_one_page_of_five_runs(tmp_path):
    page = Path(symmpc("demo", as_json=False, cwd=tmp_path).out.split()[-1])
    assert page.read_text().count("<img") == 7
    assert page.read_text().count("image/gif") == 2
    links = re.findall(r'href="(.*?)"', page.read_text())
    assert [(page.parent / link).exists() for link in links] == [True] * 5


def test_the_manuals_agents_reach_their_target():
    exec(*blocks("docs/distributed-mpc.md", "python"), names := {})
    assert sum(agent.events for agent in names["agents"])
    assert all(abs(agent.following.state(20)).max() < 0.01 for agent in names["agents"])


def test_the_manuals_point_mass_arrives():
    exec(*blocks("docs/homotopy.md", "python"), names := {})
    assert names["x"] == pytest.approx(names["problem"].goal, abs=1e-3)


def test_the_manuals_obstacles_are_accepted():
    exec(*blocks("docs/manipulator.md", "python"), names := {})
    assert list(to_sighting(names["seen"]).tracks) == ["hand", "part", "head", "table"]


def test_the_manuals_linear_plant_reaches_its_goal(tmp_path):
    for name, text in zip(("run", "model"), blocks("docs/linear-node.md", "yaml"), strict=True):
        (tmp_path / f"{name}.yaml").write_text(text)
    assert symmpc("simulate", tmp_path / "run.yaml").json["final_error"] < 0.01


def test_the_example_runs_as_a_node(ros):
    heating = ros.listen(Float64, "heating")
    sensor = ros.probe.create_publisher(Temperature, "temperature", 10)
    arguments = f"--ros-args -p period:=0.1 -p target:=21 -r __ns:={ros.namespace}".split()
    with subprocess.Popen([sys.executable, EXAMPLE, *arguments]) as process:
        try:
            ros.publish_until(
                sensor, lambda: Temperature(temperature=20.0), lambda: Float64(data=0.5) in heating
            )
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    wait_until(lambda: heating[-1].data == 0)


def test_the_example_is_stepped_from_unstamped_sensor_messages(tmp_path):
    readings = [
        ("/temperature", (1 + n) * 10**9, Temperature(temperature=19.0 + n)) for n in range(3)
    ]
    result = replay(
        write_bag(tmp_path / "room", readings),
        spec=runpy.run_path(EXAMPLE)["THERMOSTAT"],
        parameters=["period=1", "target=21"],
    )
    assert [tick.command[0] for tick in result.ticks] == [1, 0.5, 0]
