import numpy as np
import pytest

from symmpc_ros.realtime.governor import Governor


@pytest.mark.parametrize(("load", "least", "most"), [(0.85, 1.0, 1.0), (1.0, 0.7, 0.85)])
def test_only_a_process_that_fills_a_cpu_loses_its_priority_and_only_at_times(load, least, most):
    grants, granted, now = [True], [], 100.0
    governor = Governor(grants.append, lambda: load * now)
    for now in 100 + np.arange(2000) / 1000:
        governor.check(now)
        granted.append(grants[-1])
    assert least <= np.mean(granted) <= most
