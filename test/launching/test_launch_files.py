"""Every launch file under launch_testing, wherever that is installed."""

import os
import unittest

import pytest

from support.command import PATIENCE
from symmpc_ros.runs.scenario import shipped_scenarios

launch_testing = pytest.importorskip("launch_testing")

from launch.actions import IncludeLaunchDescription  # noqa: E402
from launch_testing.actions import ReadyToTest  # noqa: E402
from launch_testing.asserts import assertExitCodes  # noqa: E402
from launch_testing.markers import keep_alive  # noqa: E402

from launch import LaunchDescription  # noqa: E402

FILES = {
    name: path.parents[1] / f"launch/{name}.launch.py" for name, path in shipped_scenarios().items()
}
CASES = [(name, "false") for name in FILES] + [("battery", "true"), ("manipulator", "true")]


# launch_testing leaves its event loops open.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.slow
@pytest.mark.launch_test
@launch_testing.parametrize("name, sim", CASES)
@keep_alive
def generate_test_description(name, sim):
    assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    included = IncludeLaunchDescription(str(FILES[name]), launch_arguments={"sim": sim}.items())
    return LaunchDescription([included, ReadyToTest()])


class TestRunning(unittest.TestCase):
    def test_it_reaches_the_goal_or_else_waits_safely(self, proc_output, sim):
        expected = "at the goal after" if sim == "true" else "safe: no message on"
        proc_output.assertWaitFor(expected, timeout=PATIENCE)


@launch_testing.post_shutdown_test()
class TestStopped(unittest.TestCase):
    def test_all_exit_cleanly(self, proc_info):
        assertExitCodes(proc_info)
