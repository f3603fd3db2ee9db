"""The planner's QP and the lane search, against other solvers on problems written out anew."""

import itertools

import numpy as np
import pytest
import qpsolvers
from scipy.linalg import expm

from support.highway import vehicle_settings
from symmpc_ros.apps.highway.lanes import search
from symmpc_ros.apps.highway.lanes.search import Bounds, LaneSearch
from symmpc_ros.apps.highway.planner.cruise import STEPS, Cruise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def simulated(lag, state, commands):
    step = expm(0.2 * np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, -1 / lag, 1 / lag], [0] * 4]))
    states = [np.r_[0.0, state]]
    for command in commands:
        states.append((step @ np.r_[states[-1], command])[:3])
    return np.array(states[1:]).T


@pytest.mark.parametrize(("shift", "binds"), [(-45, "braking"), (25, "speed"), (-8, "jerk")])
def test_the_planners_qp_has_the_optimum_of_its_stated_cost(shift, binds):
    build = vehicle_settings(jerks=(6.0 if binds == "jerk" else 40.0,)).build
    cruise, state, published = Cruise(build, 0.1), np.array([25.0, 0.3]), np.full(STEPS, 0.2)
    targets = 25 * (0.2 * np.arange(1, STEPS + 1) + 0.8) + shift
    cruise.reshape(0.8, is_followed=True)
    found = cruise.solve(state, 0.3, 0.0, targets, 27.0, published, 2.0)

    def residuals(u):
        positions, speeds, _ = simulated(build.lag, state, u)
        errors, moves = positions + 0.8 * speeds - targets, np.diff(u, prepend=0.3)
        behind = positions - simulated(build.lag, state, published)[0] + 2.0
        parts = {
            1: errors,
            3: np.diff(errors) / 0.2,
            0.05: behind,
            0.3: u,
            4: moves[1:],
            8: moves[:1],
        }
        return np.concatenate([np.sqrt(weight) * part for weight, part in parts.items()])

    def limits(u):
        moves, most = np.diff(u, prepend=0.3), build.jerk * np.r_[0.1, [0.2] * (STEPS - 1)]
        return np.r_[simulated(build.lag, state, u)[1][5:] - 27, moves - most, -moves - most]

    (R, r), (G, g) = (affine(function, STEPS) for function in (residuals, limits))
    box = {"lb": np.full(STEPS, -build.braking), "ub": np.full(STEPS, build.acceleration)}
    assert found == pytest.approx(qpsolvers.solve_ls(R, -r, G, -g, **box, solver="daqp"), abs=1e-5)
    slack = {
        "braking": -build.braking - found,
        "speed": limits(found)[:15],
        "jerk": limits(found)[15:],
    }
    assert slack[binds].max() == pytest.approx(0, abs=1e-6)


def affine(function, size):
    offset = function(np.zeros(size))
    return np.column_stack([function(unit) - offset for unit in np.eye(size)]), offset


def stopping(speed):
    """Straight, so that the search's chords are exact."""
    return 2 + 2.5 * speed


def gap(times, ahead=(4e3, 0), behind=(-4e3, 0)):
    """Each of the two is a place and a speed."""
    front, back = (place + speed * times for place, speed in (ahead, behind))
    return Bounds(front + max(ahead[1], 0) ** 2 / 18, front, back, back + 4 * behind[1])


def by_enumeration(gaps, step, speed, wanted, urgency):
    """Each gap holds from one step until another. Returns the least cost, and the start for it."""
    count, best = search.STEPS, (np.inf, None)
    speeds = step * np.tri(count)
    places, times = (
        step * np.tri(count) @ speeds - step * speeds / 2,
        step * np.arange(1, count + 1),
    )
    for cuts in itertools.combinations_with_replacement(range(count + 1), 2 * len(gaps) - 2):
        spans = [(0, cuts[1]), (cuts[0], count)]
        if len(gaps) == 3:
            spans[1:] = (0, cuts[3]), (cuts[2], count)
            if cuts[0] or cuts[2] == cuts[1] or cuts[3] - cuts[2] < 4 or cuts[3] == count:
                continue
        if cuts[1] - cuts[0] < 3 or cuts[1] == count:
            continue
        rows, limits = [speeds, -speeds], [np.full(count, wanted - speed), np.full(count, speed)]
        for own, (first, last) in zip(gaps, spans, strict=True):
            sides = (
                (1, 2.5, own.stop - 2),
                (1, 0.4, own.ahead),
                (-1, 0, own.behind),
                (-1, 4, own.closing),
            )
            for sign, slope, bound in sides:
                rows.append(sign * (places + slope * speeds)[first:last])
                limits.append(sign * (bound[1:] - speed * (times + slope))[first:last])
        R, r = (
            np.vstack([speeds, np.sqrt(2) * np.eye(count)]),
            np.repeat([wanted - speed, 0], count),
        )
        box = {"lb": np.full(count, -2.0), "ub": np.full(count, 1.75)}
        u = qpsolvers.solve_ls(R, r, np.vstack(rows), np.concatenate(limits), **box, solver="daqp")
        if u is not None:
            cost = np.sum((R @ u - r) ** 2) + (wanted - speed) ** 2 + 40 + urgency * (cuts[1] + 1)
            best = min(best, (cost, cuts[0]))
    return best


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(6))
def test_the_lane_search_finds_the_best_time_to_merge(seed):
    rng, lanes = np.random.default_rng(seed), LaneSearch(vehicle_settings(), stopping, passes=False)
    times, rear = lanes.step * np.arange(search.STEPS + 1), rng.uniform(-20, 15)
    gaps = [gap(times, (450, 0)), gap(times, (rear + 70, 22), (rear, 22))]
    plan, (cost, start) = (
        lanes.solve(gaps, 20.0, 27.0, 8.0, must=True),
        by_enumeration(gaps, lanes.step, 20.0, 27.0, 8.0),
    )
    assert (plan.cost, plan.start) == (pytest.approx(cost, rel=2e-3), start)


@pytest.mark.parametrize(("oncoming", "passes"), [(900, True), (760, True), (500, False)])
def test_it_passes_only_if_it_gets_back_before_the_oncoming_traffic(oncoming, passes):
    lanes = LaneSearch(vehicle_settings(), stopping, passes=True)
    times = lanes.step * np.arange(search.STEPS + 1)
    gaps = [gap(times, (35, 14)), gap(times, (oncoming, -25)), gap(times, behind=(65, 14))]
    plan, (cost, _) = (
        lanes.solve(gaps, 15.0, 25.0, 1.0, must=False),
        by_enumeration(gaps, lanes.step, 15.0, 25.0, 1.0),
    )
    assert (plan is not None) == np.isfinite(cost) == passes
    assert not passes or plan.cost == pytest.approx(cost, rel=2e-3)
