"""The safety layer's bound, against drives that are integrated in small steps."""

import numpy as np
import pytest

from symmpc_ros.apps.highway.safety.stopping import clearance, highest_level

DT = 2e-3


def drawn_case(rng):
    drive = rng.uniform(0.1, 0.8), rng.choice([4.0, 15.0, 1e3]), -rng.uniform(3, 9)
    levels, held = rng.uniform(drive[2], 3, 4), rng.uniform(0.2, 0.5)
    starts = np.arange(-3, 1) / 10
    ahead = np.array([[rng.uniform(0, 60), rng.uniform(0, 30), rng.uniform(3, 10)]])
    demands = np.column_stack([starts, starts + held, levels])
    return drive, demands, rng.uniform(drive[2], 3), rng.uniform(0, 30), ahead


def least_gap(drive, demands, acceleration, speed, ahead, *, choose, lag, rise):
    """`choose` picks one of the levels that can be acting. The lag is `rise` on the way up."""
    (gap, other, braking), least, time = ahead[0], ahead[0, 0], 0.0
    while speed > 0 or time < 1.5:
        acting = [level for start, end, level in demands.tolist() if start <= time < end]
        level = choose(acting) if acting else drive[2]
        if level > acceleration:
            acceleration += (level - acceleration) * min(DT / rise, 1)
        else:
            acceleration -= DT * min((acceleration - level) / lag, drive[1])
        speed, other = max(speed + DT * acceleration, 0), max(other - DT * braking, 0)
        gap, time = gap + DT * (other - speed), time + DT
        least = min(least, gap)
    return least


@pytest.mark.parametrize("seed", range(40))
def test_no_drive_within_the_limits_comes_closer_and_the_worst_comes_as_close(seed):
    rng = np.random.default_rng(seed)
    case = drawn_case(rng)
    promised, lag = clearance(*case), case[0][0]
    quicker = rng.uniform(0.3, 1) * lag
    assert (
        least_gap(*case, choose=lambda some: some[-1], lag=quicker, rise=quicker) > promised - 0.1
    )
    assert least_gap(*case, choose=max, lag=lag, rise=DT) == pytest.approx(promised, abs=0.2)


def test_with_the_better_brakes_it_is_closest_before_either_stands():
    nothing, ahead = np.zeros((0, 3)), np.array([[20.0, 20.0, 2.0]])
    # The speeds are level after 10 / (8 − 2) s.
    found = clearance((0.1, 1e3, -8.0), nothing, -8.0, 30.0, ahead)
    assert found == pytest.approx(20 - 10**2 / (2 * 6), abs=0.02)


def test_a_command_is_cut_as_little_as_will_do():
    rng, kinds = np.random.default_rng(0), set()
    for _ in range(1500):
        drive, demands, *rest = drawn_case(rng)
        wanted, level = demands[-1, 2], highest_level(drive, demands, *rest)
        kinds.add(kind := "kept" if level == wanted else "full" if level == drive[2] else "cut")
        assert kind == "full" or clearance(drive, demands, *rest) >= 0
        demands[-1, 2] = level + 0.01
        assert kind == "kept" or clearance(drive, demands, *rest) < 0
    assert kinds == {"kept", "cut", "full"}
