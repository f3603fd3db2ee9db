import os

import pytest

from support.command import symmpc


def test_a_working_install_passes():
    result = symmpc("doctor").json
    assert "rmw_fastrtps_cpp" in result["ros"]
    assert result["native_tick"] == "built"
    assert result["sched_fifo"].startswith(("allowed", "refused: SCHED_FIFO"))
    assert result["timer_lateness_ms"]["p99"] >= result["timer_lateness_ms"]["p50"] > 0


@pytest.mark.slow
def test_kernels_that_are_not_compiled_fail():
    result = symmpc("doctor", code=1, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}).json
    assert "NUMBA_DISABLE_JIT" in result["kernels"]
