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
from support.command import PATIENCE, wait_until
from support.models import settings_for
from symmpc_ros.apps.linear.controller import LinearController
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


@pytest.mark.parametrize("page", ["README.md", "docs/linear-mpc.md", "docs/hybrid-mpc.md"])
def test_the_python_of_a_page_runs(page, capsys):
    for code in blocks(page, "python"):
        exec(code, {})
        assert "SOLVED" in capsys.readouterr().out


def test_the_manuals_agents_reach_their_target():
    exec(*blocks("docs/distributed-mpc.md", "python"), names := {})
    assert sum(agent.events for agent in names["agents"])
    assert all(abs(agent.following.state(20)).max() < 0.01 for agent in names["agents"])


def test_the_manuals_point_mass_arrives():
    exec(*blocks("docs/homotopy.md", "python"), names := {})
    assert names["x"] == pytest.approx(names["problem"].goal, abs=1e-3)


def test_the_manuals_model_file_loads(tmp_path):
    (path := tmp_path / "model.yaml").write_text(*blocks("docs/linear-node.md", "yaml"))
    assert LinearController(settings_for(path)).describe().startswith("2 states")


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
