"""Which Fast DDS profile a process gets."""

import os
import subprocess
import sys

import pytest

from support.command import PATIENCE

SHOW_PROFILE = """
import os
from symmpc_ros.realtime.middleware import start_ros
start_ros()
print(os.getenv("FASTDDS_DEFAULT_PROFILES_FILE") or os.getenv("FASTRTPS_DEFAULT_PROFILES_FILE"))
"""


@pytest.mark.parametrize("product", ["FASTDDS", "FASTRTPS"])
def test_the_users_own_profile_stays_in_force(tmp_path, product):
    (own := tmp_path / "own.xml").write_text('<profiles xmlns="http://www.eprosima.com"/>')
    variables = os.environ | {"FASTDDS_DEFAULT_PROFILES_FILE": ""}
    variables[f"{product}_DEFAULT_PROFILES_FILE"] = str(own)
    printed = subprocess.check_output(
        [sys.executable, "-c", SHOW_PROFILE], cwd=tmp_path, env=variables, timeout=PATIENCE
    )
    assert printed.decode().splitlines()[-1] == str(own)
