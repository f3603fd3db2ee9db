import os
import sys

import pytest

from support import ROOT
from symmpc_ros.runs.isolation import PrivateDomain

# For `benchmarks`. Last, so that the installed package is still the one under test.
sys.path.append(str(ROOT))


@pytest.fixture(scope="session", autouse=True)
def _private_domain(tmp_path_factory):
    """All ROS traffic of the tests, and of the processes that they start, stays here."""
    domain = PrivateDomain()
    os.environ.update(domain.variables, ROS_LOG_DIR=str(tmp_path_factory.mktemp("ros_log")))
    yield
    domain.release()


@pytest.fixture
def ros():
    from support.ros import Harness

    harness = Harness()
    yield harness
    harness.close()


@pytest.fixture(scope="session")
def recorded_run(tmp_path_factory):
    """The shipped battery scenario, run once over DDS: its summary and its folder."""
    from support.command import symmpc

    out = tmp_path_factory.mktemp("run") / "out"
    return symmpc("run", "battery", "--out", out).json, out
