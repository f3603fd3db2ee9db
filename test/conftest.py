import os
import sys
from tempfile import TemporaryDirectory

import pytest

from support import ROOT
from symmpc_ros.runs.isolation import PrivateDomain

# For `benchmarks`. Last, so that the installed package is still the one under test.
sys.path.append(str(ROOT))

WITHOUT_NODES = (
    "apps", "bindings", "control", "estimation", "ocp", "runs", "solvers", "test_input.py",
    "test_tables.py",
)  # fmt: skip


def _needs_no_clock(item):
    inside = any(item.path.is_relative_to(ROOT / "test" / part) for part in WITHOUT_NODES)
    return inside or "stored_recording" in item.name or "lowest_declared" in item.name


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests with nodes and deadlines form one lane, so that they never run side by side."""
    # Backwards, since that lane begins with the battery, and each solver is compiled once.
    items.sort(key=lambda item: item.path if _needs_no_clock(item) else ROOT, reverse=True)
    swept = set()
    for item in items:
        group = item.path.name if _needs_no_clock(item) else "nodes"
        item.add_marker(pytest.mark.xdist_group(group))
        if item.get_closest_marker("sweep"):
            if item.function in swept:
                item.add_marker(pytest.mark.slow)
            swept.add(item.function)


def pytest_configure(config):
    """All ROS traffic of the tests, and of the processes that they start, stays here.

    It is no fixture, as launch_testing's tests get none.
    """
    domain, folder = PrivateDomain(), TemporaryDirectory()
    config.add_cleanup(domain.release)
    config.add_cleanup(folder.cleanup)
    os.environ.update(domain.variables, ROS_LOG_DIR=f"{folder.name}/ros_log")
    # With a pool in each of two workers, BLAS spends its time waiting for the other's threads.
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    os.environ["XDG_CACHE_HOME"] = f"{folder.name}/cache"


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
