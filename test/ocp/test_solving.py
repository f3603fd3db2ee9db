"""A solver in closed loop, and its settings between solves."""

import math
from collections import deque

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from support.named import AT_REST, cart, drive
from symmpc_ros.errors import InputError
from symmpc_ros.ocp import L1, L2, Bounds, Effort, Model, Moves, Problem, RateLimit, Track
from symmpc_ros.solvers import Status
from symmpc_ros.solvers.nonlinear import native

START = {"place": 0.0, "speed": 0.2}
both = pytest.mark.parametrize("bend", [0.0, 0.3], ids=["linear", "nonlinear"])


def tunable(bend):
    return Problem(cart(bend), 12, {
        "goal": Track({"place": 10, "reach": 1}, reference={"place": 1}, terminal={"place": 20}),
        "effort": Effort({"force": 0.1}),
        "smooth": Moves({"force": 0.1}),
        "motor": Bounds({"force": (-2, 2), "place": (None, None)}),
        "slow": Bounds({"speed": (-0.6, 0.6)}, soft=L2(20)),
        "near": Bounds({"reach": (-1, 0.7)}, soft=L1(3)),
        "slew": RateLimit({"force": 10}),
    })  # fmt: skip


def drive_robot(solver, goals, ticks, dead_ticks=2):
    """The plant is integrated by SciPy, and its motors lag."""
    state, sent, commands, path = np.zeros(5), deque([(0.0, 0.0)] * (dead_ticks + 1)), [], []

    def rates(_, x, wanted):
        return [x[3] * math.cos(x[2]), x[3] * math.sin(x[2]), x[4], *(wanted - x[3:]) / 0.04]

    for tick in range(ticks):
        if tick in goals:
            solver.set("goal.reference", goals[tick])
        plan = solver.solve([*state[:2], math.remainder(state[2], math.tau)], sent[-1])
        assert plan.status is Status.SOLVED
        solver.prepare()
        sent.append(plan.inputs[0])
        sent.popleft()
        state = solve_ivp(rates, (0, 0.1), state, args=(np.array(sent[0]),)).y[:, -1]
        commands.append(plan.inputs[0])
        path.append(state[:2])
    return np.array(path), np.array(commands)


def test_a_robot_with_dead_time_reaches_each_goal_within_its_rate_limit():
    path, commands = drive_robot(drive(delay=0.2).solver(), {0: [2, 1], 70: [-1, 2]}, 260)
    assert np.linalg.norm(path[[69, -1]] - [[2, 1], [-1, 2]], axis=1).max() < 0.03
    assert np.abs(np.diff(commands[:, 0], prepend=0)).max() == pytest.approx(0.05, abs=1e-12)


@pytest.mark.parametrize("goal", [[6, -6], [0, 15]])
@pytest.mark.sweep
def test_a_far_goal_is_reached_without_chatter(goal):
    """Gauss-Newton alone swings the steering from bound to bound, and never arrives."""
    path, commands = drive_robot(drive(delay=0.2).solver(), {0: [0.5, 0], 10: goal}, 220)
    assert np.linalg.norm(path[-1] - goal) < 0.03
    assert np.abs(np.diff(commands[:, 1])).sum() < 25


def test_a_goal_that_lies_exactly_to_the_side_of_a_robot_at_rest_is_reached():
    """The cost has no slope there, so real-time iterations alone would stand still."""
    path, _ = drive_robot(drive(delay=0.2).solver(), {5: [0, 1]}, 70)
    assert np.linalg.norm(path[-1] - [0, 1]) < 0.03


def test_the_dead_time_is_what_keeps_the_robot_from_overshooting():
    undelayed, known, unknown = (
        drive_robot(drive(delay=delay).solver(), {0: [2, 0]}, 70, ticks)[0][:, 0].max()
        for delay, ticks in ((0.0, 0), (0.4, 4), (0.0, 4))
    )
    assert known == pytest.approx(undelayed, abs=0.01)
    assert unknown > known + 0.15


def test_a_shorter_period_limits_the_first_move_in_proportion():
    solver = drive().solver(period=0.02)
    solver.set("goal.reference.x", 3)
    speeds = [solver.solve(AT_REST)["speed"][:2] for _ in range(3)]
    assert np.array(speeds) == pytest.approx(np.array([[0.01, 0.06], [0.02, 0.07], [0.03, 0.08]]))


CHANGES = [
    {"goal.reference": {"place": -1, "reach": 0.3}},
    {"goal.reference.place": np.linspace(0, 0.5, 13)},
    {"goal.weight.place": 1, "goal.terminal.place": 100},
    {"goal.weight": [10, 8]},
    {"effort.weight.force": 2, "effort.reference.force": 1},
    {"smooth": {"weight": {"force": 5}}},
    {"motor.bounds.force": (-0.5, 0.7)},
    {"motor.upper.force": np.linspace(0.4, 2, 12)},
    {"motor.upper.place": 0.3},
    {"slow.price": 0.5},
    {"near.price": 300},
    {"slew.rate.force": 2},
    {"slew.enabled": False, "motor.enabled": False},
    {"parameters.load": -0.5},
]


@both
@pytest.mark.parametrize("changes", CHANGES, ids=lambda changes: next(iter(changes)))
@pytest.mark.sweep
def test_a_change_between_solves_gives_a_new_solvers_plan_and_compiles_nothing(
    bend, changes, monkeypatch
):
    used, fresh = tunable(bend).solver(), tunable(bend).solver()
    monkeypatch.setattr(native, "_source", None)
    before = used.solve(START, [0])
    cost, active = before.cost, before.active
    before = used.solve(START, [0])
    used.prepare()
    used.set(changes)
    fresh.set(changes)
    first, expected = used.solve(START, [0]), fresh.solve(START, [0])
    for _ in range(8):
        plan = used.solve(START, [0])
    change = np.abs(expected.inputs - before.inputs).max()
    assert change > 0.1
    assert first.inputs == pytest.approx(expected.inputs, abs=0.1 * change if bend else 1e-5)
    assert plan.inputs == pytest.approx(expected.inputs, abs=1e-4)
    assert (before.cost, before.active) == (pytest.approx(cost), active)
    assert before.residuals.limits < 1e-6


@both
@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("goal.refrence", {"place": 1}, "did you mean 'goal.reference.place'"),
        ("goal.reference.place", math.nan, "must be finite"),
        ("goal.reference.place", math.inf, "must be in"),
        ("goal.reference.place", [1, 2], "takes 1 number, or 13 rows"),
        ("goal.reference.place", "far", "real numbers"),
        ("goal.reference", [1, 2, 3], "rows of 2 numbers"),
        ("goal.weight.place", -1, "must be in 0"),
        ("motor.lower.force", 3, r"no value lies between motor.lower.force \(3\)"),
        ("motor.price", 3, "unknown setting"),
        ("slew.lower.force", 1, "must allow it to stay put"),
        ("slew.enabled", 0.5, "true or false"),
    ],
)
def test_a_bad_change_is_refused_and_nothing_changes(bend, key, value, message):
    solver = tunable(bend).solver()
    before = solver.solve(START, [0])
    with pytest.raises(InputError, match=message):
        solver.set({"effort.weight.force": 9, key: value})
    assert solver.settings["effort.weight.force"] == 0.1
    assert solver.solve(START, [0]).inputs == pytest.approx(before.inputs, abs=1e-6)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"place": 0.0}, "state lacks speed"),
        ({"place": 0.0, "sped": 0.0}, "did you mean 'speed'"),
        ({"place": 0.0, "speed": math.nan}, r"state\['speed'\] must be finite"),
        ({"place": 0.0, "speed": None}, "must be a number"),
        ({"place": 0.0, "speed": np.ones(2)}, "must have shape"),
        ([0.0], "must have shape"),
    ],
)
def test_a_bad_state_is_named(state, message):
    with pytest.raises(InputError, match=message):
        Problem(cart(), 5, {"effort": Effort({"force": 1})}).solver().solve(state)


def test_a_short_list_is_not_taken_for_all_entries():
    model = Model.from_matrices(np.eye(2), np.eye(2), dt=1, continuous=False)
    solver = Problem(model, 3, {"goal": Track({"x": 1}), "slew": RateLimit({"u": 1})}).solver()
    solver.set("goal.reference.x", 3)
    with pytest.raises(InputError, match="takes 2 numbers"):
        solver.set("goal.reference.x", [3])
