import subprocess

import pytest

from support.command import PATIENCE
from symmpc_ros.cli.processes import program_command


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["-p", "use_sim_time:=1"], "use_sim_time"), (["--params-file", "gone.yaml"], "gone.yaml")],
)
def test_a_bad_ros_argument_is_named_without_a_traceback(arguments, cause):
    command = program_command("battery_balancer", "--ros-args", *arguments)
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 2
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
