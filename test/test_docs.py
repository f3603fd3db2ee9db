import re
import runpy
import signal
import subprocess
import sys

import pytest
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64

from support import ROOT
from support.bags import write_bag
from support.command import PATIENCE, symmpc, wait_until
from support.manual import PAGES, blocks_of, scripts_of, shell
from symmpc_ros.nodes.obstacle_messages import to_sighting
from symmpc_ros.testing import replay

EXAMPLE = ROOT / "examples/thermostat.py"


def test_the_parameter_page_is_current(capsys):
    runpy.run_path(ROOT / "docs/parameters.py")
    assert capsys.readouterr().out == (ROOT / "docs/parameters.md").read_text(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def first_script(page):
    exec(scripts_of(page)[0], names := {})
    return names


@pytest.mark.slow
def test_the_site_builds_without_a_warning_and_has_the_api(tmp_path):
    done = shell(f"mkdocs build --site-dir {tmp_path}", ROOT)
    assert done.returncode == 0, done.stdout
    page = (tmp_path / "api/symmpc_ros.ocp.html").read_text()
    assert 'id="symmpc_ros.ocp.ProblemSolver.solve"' in page
    assert "last_input" in page
    assert "Internal." not in page


@pytest.mark.slow
def test_the_tutorials_replay_test_can_fail(tmp_path):
    files = {one.title: one.text for one in blocks_of("docs/tutorial.md") if "." in one.title}
    assert len("".join(files.values()).splitlines()) < 40
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (record,) = (
        one.text
        for one in blocks_of("docs/tutorial.md")
        if "sh" in one and "symmpc run" in one.text
    )
    assert shell(record, tmp_path).returncode == 0
    (tmp_path / "cart.py").write_text(files["cart.py"].replace("0.3 *", "0.4 *"))
    assert "the first difference" in shell("pytest test_cart.py", tmp_path).stdout


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.yaml")), ids=lambda path: path.name)
def test_an_example_scenario_reaches_its_goal(path):
    assert symmpc("simulate", path).json["ok"]


def test_the_tanks_example_plans_by_itself(capsys):
    runpy.run_path(ROOT / "examples/two_tanks.py", run_name="__main__")
    assert "SOLVED" in capsys.readouterr().out


def test_the_manuals_agents_reach_their_target():
    names = first_script("docs/distributed-mpc.md")
    assert sum(agent.events for agent in names["agents"])
    assert all(abs(agent.following.state(20)).max() < 0.01 for agent in names["agents"])


def test_the_manuals_point_mass_arrives():
    names = first_script("docs/homotopy.md")
    assert names["x"] == pytest.approx(names["problem"].goal, abs=1e-3)


def test_the_manuals_obstacles_are_accepted():
    names = first_script("docs/manipulator.md")
    assert list(to_sighting(names["seen"]).tracks) == ["hand", "part", "head", "table"]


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
