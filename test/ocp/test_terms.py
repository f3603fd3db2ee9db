"""Each term against the same problem written by hand for IPOPT, on both lowerings."""

import casadi as ca
import numpy as np
import pytest

from support.named import AT_REST, ByHand, cart, cart_rates, drive, unicycle, unicycle_rates
from symmpc_ros.errors import InputError
from symmpc_ros.ocp import (
    L1,
    L2,
    Ball,
    Bounds,
    Constraint,
    Cost,
    Effort,
    KeepOut,
    Model,
    Moves,
    Problem,
    RateLimit,
    TerminalConstraint,
    Track,
)  # fmt: skip
from symmpc_ros.solvers import LinearSolver, MultiLevelSolver, Polytope, Status

N, START = 12, [0.0, 0.2]
both = pytest.mark.parametrize("bend", [0.0, 0.3], ids=["linear", "nonlinear"])


def solver_of(model, more, horizon=N, **options):
    terms = {"goal": Track({"place": 10}, reference={"place": 1}), "effort": Effort({"force": 0.1})}
    return Problem(model, horizon, terms | more, **options).solver()


def by_hand(bend, steps=(0.1,) * N, last=0.0):
    hand, shares = ByHand(cart_rates(bend), START, 1, steps, last), np.array(steps) / steps[0]
    hand.cost = 10 * (hand.X[0, :] - 1) ** 2 @ np.r_[shares, 1] + 0.1 * hand.U**2 @ shares
    return hand


def active(plan):
    return {str(limit) for limit in plan.active}


@both
def test_bounds_moves_and_a_rate_limit_from_the_last_command(bend):
    solver = solver_of(cart(bend), {
        "limits": Bounds({"force": (-1, 2), "speed": (None, 0.9), "reach": (-1, 1.05)}),
        "smooth": Moves({"force": 0.2}),
        "slew": RateLimit({"force": (-12, 8)}),
    })  # fmt: skip
    plan, hand = solver.solve(START, {"force": -0.4}), by_hand(bend, last=-0.4)
    hand.cost += 0.2 * ca.sumsqr(hand.moves)
    hand.keep(hand.U, -1, 2)
    hand.keep(hand.X[1, 1:], None, 0.9)
    hand.keep(hand.X[0, 1:] + 0.5 * hand.X[1, 1:], -1, 1.05)
    hand.keep(hand.moves, -1.2, 0.8)
    hand.assert_agrees(plan)
    assert isinstance(solver.lowered, MultiLevelSolver if bend else LinearSolver)
    assert plan["force"][0] == pytest.approx(0.4)
    assert active(plan) >= {"slew.upper.force", "limits.upper.force", "limits.upper.speed"}
    assert plan["reach"] == pytest.approx(plan["place"] + 0.5 * plan["speed"])


@both
@pytest.mark.parametrize("kind", ["l1", "l2"])
def test_every_kind_of_limit_can_be_soft(bend, kind):
    model, soft = cart(bend), (L1 if kind == "l1" else L2)
    solver = solver_of(model, {
        "slow": Bounds({"speed": (-0.1, 0.3), "force": (-0.5, 0.5)}, soft=soft(2)),
        "slew": RateLimit({"force": 2}, soft=soft(0.5)),
        "mixed": Constraint(model["force"] + model["speed"], upper=0.8, soft=soft(1)),
        "end": TerminalConstraint("place", upper=0.2, soft=soft(3)),
    })  # fmt: skip
    plan, hand = solver.solve(START), by_hand(bend)
    hand.keep(hand.X[1, 1:], -0.1, 0.3, **{kind: 2})
    hand.keep(hand.U, -0.5, 0.5, **{kind: 2})
    hand.keep(hand.moves, -0.2, 0.2, **{kind: 0.5})
    hand.keep(hand.U + hand.X[1, :-1], None, 0.8, **{kind: 1})
    hand.keep(hand.X[0, -1], None, 0.2, **{kind: 3})
    hand.assert_agrees(plan)
    assert plan.violation.soft
    assert plan.violation.name in ("slow", "slew", "mixed", "end")
    assert min(plan.costs[name] for name in ("slow", "slew", "end")) > 1e-3


@both
def test_an_l1_price_is_exact_where_an_l2_price_is_not(bend):
    plans = [
        solver_of(cart(bend), {"slow": Bounds({"speed": (None, 0.5)}, soft=soft)}).solve(START)
        for soft in (None, L1(100), L2(100))
    ]
    assert plans[1].inputs == pytest.approx(plans[0].inputs, abs=1e-5)
    assert plans[1].violation is None
    assert plans[2]["speed"].max() > 0.505
    assert plans[2].violation.name == "slow"


@both
def test_a_terminal_constraint_and_terminal_weights(bend):
    model = cart(bend)
    solver = solver_of(model, {
        "still": Track({"speed": 0.1, "reach": 0.5}, terminal={"speed": 4}),
        "again": Track({"place": 2}, reference={"place": -0.5}),
        "end": TerminalConstraint(model["place"] - model["speed"], 0.9, 0.9),
    })  # fmt: skip
    hand = by_hand(bend)
    hand.cost += 0.1 * ca.sumsqr(hand.X[1, :-1]) + 4 * hand.X[1, -1] ** 2
    hand.cost += 0.5 * ca.sumsqr(hand.X[0, :] + 0.5 * hand.X[1, :]) + 2 * ca.sumsqr(
        hand.X[0, :] + 0.5
    )
    hand.opti.subject_to(hand.X[0, -1] - hand.X[1, -1] == 0.9)
    hand.assert_agrees(solver.solve(START))


@both
def test_move_blocking(bend):
    solver = solver_of(cart(bend), {"motor": Bounds({"force": (-2, 2)})}, blocks=[1, 2, 4, 1])
    plan, hand = solver.solve(START), by_hand(bend)
    hand.keep(hand.U[[0, 1, 3, 7]], -2, 2)
    hand.opti.subject_to(hand.moves[[2, 4, 5, 6, 8, 9, 10, 11]] == 0)
    hand.assert_agrees(plan)
    assert "motor.upper.force" in active(plan)
    for _ in range(5):
        plan = solver.solve(plan.states[1])
        assert plan.status is Status.SOLVED
        assert np.ptp(plan["force"][7:]) < 1e-6


@both
def test_steps_of_unequal_length(bend):
    steps = [0.05, 0.05, 0.1, 0.1, 0.2, 0.3]
    more = {"smooth": Moves({"force": 0.2}), "slew": RateLimit({"force": 9})}
    plan = solver_of(cart(bend), more, None, steps=steps).solve(START, [0.3])
    hand, gaps = by_hand(bend, steps, 0.3), np.r_[0.05, steps[:-1]]
    hand.cost += 0.2 * hand.moves**2 @ (0.05 / gaps)
    hand.keep(hand.moves, -9 * gaps, 9 * gaps)
    hand.assert_agrees(plan)
    assert plan.times == pytest.approx(np.cumsum([0, *steps]))
    assert "slew.upper.force" in active(plan)


def test_a_plain_cost():
    model = cart()
    more = {"heat": Cost(ca.exp(model["force"]), 0.3), "prize": Cost("speed", 2, terminal=True)}
    hand = by_hand(0.0)
    hand.cost += 0.3 * ca.sum2(ca.exp(hand.U)) + 2 * hand.X[1, -1]
    hand.assert_agrees(solver_of(model, more).solve(START))


@both
@pytest.mark.parametrize("key", ["limits.upper.speed", "limits.upper.force", "end.lower"])
def test_a_multiplier_is_the_slope_of_the_cost(bend, key):
    more = {
        "limits": Bounds({"speed": (None, 0.9), "force": (-5, 3)}),
        "end": TerminalConstraint("speed", lower=0.85),
    }
    plan, costs = solver_of(cart(bend), more).solve(START), []
    for change in (1e-4, -1e-4):
        solver = solver_of(cart(bend), more)
        solver.set(key, solver.settings[key] + change)
        costs.append(solver.solve(START).cost)
    term, _, *variable = key.split(".")
    total = (plan.multipliers[term][variable[0]] if variable else plan.multipliers[term]).sum()
    assert abs(total) > 0.1
    assert total == pytest.approx((costs[1] - costs[0]) / 2e-4, rel=1e-3)


@both
def test_a_conflict_is_named_by_its_term_and_the_command_keeps_its_bounds(bend):
    more = {"motor": Bounds({"force": (-1, 1)}), "wall": Bounds({"place": (None, 0.05)})}
    plan = solver_of(cart(bend), more).solve({"place": 0, "speed": 3})
    assert (plan.status, plan.violation.name) == (Status.INFEASIBLE, "wall")
    assert "'wall' on place is broken" in str(plan.violation)
    assert abs(plan.command["force"]) <= 1
    assert not plan.is_usable
    with pytest.raises(InputError, match="only a solved plan"):
        plan.multipliers  # noqa: B018


def test_a_last_command_beyond_reach_of_the_bounds_is_blamed_on_the_rate_limit():
    plan = drive().solver().solve(AT_REST, last_input={"speed": 3, "turn": 0})
    assert (plan.status, plan.violation.name) == (Status.INFEASIBLE, "grip")


def test_the_designs_example_agrees_with_ipopt():
    solver = drive().solver()
    solver.set("goal.reference", {"x": 2, "y": 1})
    plan = solver.solve(AT_REST, last_input={"speed": 0, "turn": 0})
    hand = ByHand(unicycle_rates, [0, 0, 0], 2, [0.1] * 30, substeps=1)
    hand.cost = 10 * ca.sumsqr(hand.X[:2, :] - [2, 1]) + 0.1 * ca.sumsqr(hand.U)
    hand.cost += ca.sumsqr(hand.moves[1, :])
    hand.keep(hand.U[0, :], -0.2, 1)
    hand.keep(hand.U[1, :], -2, 2)
    hand.keep(hand.moves[0, :], -0.05, 0.05)
    hand.assert_agrees(plan)
    assert plan["speed"][0] == pytest.approx(0.05)
    assert plan.violation is None


@pytest.mark.parametrize(
    ("shape", "distance"),
    [
        (Ball([1, 0], 0.3), lambda x, y: np.hypot(x - 1, y) - 0.3),
        (Ball([1, 0], [0.2, 0.3]), lambda x, y: 0.2 * (np.hypot((x - 1) / 0.2, y / 0.3) - 1)),
        (
            Polytope([[2, 2], [1, -1], [-1, 1], [-1, -1]], [2.6, 1.3, -0.7, -0.7]),
            lambda x, y: (abs(x - 1) + abs(y) - 0.3) / np.sqrt(2),
        ),
    ],
    ids=["ball", "ellipse", "polytope"],
)
@pytest.mark.sweep
def test_a_plan_goes_round_a_shape_that_lies_straight_ahead(shape, distance):
    terms = {
        "goal": Track({"x": 1, "y": 1}, reference={"x": 2}),
        "effort": Effort({"speed": 0.1, "turn": 0.1}),
        "motors": Bounds({"speed": (0, 1), "turn": (-3, 3)}),
        "pillar": KeepOut(["x", "y"], shape, margin=0.1),
    }
    solver = Problem(unicycle(), 35, terms).solver()
    plan = solver.solve(AT_REST)
    assert distance(plan["x"], plan["y"]).min() == pytest.approx(0.1, abs=1e-5)
    assert plan["x"][-1] > 1.8
    assert "pillar.lower" in active(plan)
    solver.set("pillar.centre", [0, 5])
    for _ in range(15):
        plan = solver.solve(AT_REST)
    assert np.abs(plan["y"]).max() < 0.02


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (Track({"plaice": 1}), "term 'odd': unknown variable 'plaice'; did you mean 'place'"),
        (Track({"place": -1}), r"odd.weight.place\[0\] must be in 0"),
        (Track({"place": 1}, reference={"speed": 1}), "unknown weighted variable 'speed'"),
        (Track({"force": 1}, terminal={"force": 1}), "the last step has none"),
        (Track(["place"]), "a dictionary"),
        (Effort({"place": 1}), "'place' must be an input"),
        (RateLimit({"force": -1}), "odd.rate.force.* must be at least 0"),
        (Bounds({"force": (2, 1)}), r"no value lies between odd.lower.force \(2\)"),
        (Bounds({"force": 2}), "must be a pair"),
        (Bounds({"force": (0, np.nan)}), "must be finite"),
        (Bounds({"place[1]": (0, 1)}), "the index in place"),
        (Bounds({"force": (0, 1)}, soft=5), r"soft must be L1\(price\)"),
        (Bounds({"force": (0, 1)}, soft=L1(0)), "odd.price"),
        (Constraint(ca.SX.sym("stranger"), 0), "stranger, which is not this model's"),
        (TerminalConstraint("force", 0), "the last step has none"),
        (KeepOut("place", Ball([0, 0], 1)), "odd.centre takes 1 number"),
        (3, "must be one of symmpc_ros.ocp's"),
    ],
)
def test_a_bad_term_is_refused_by_name(term, message):
    with pytest.raises(InputError, match=message):
        Problem(cart(), 5, {"effort": Effort({"force": 1}), "odd": term})


@both
def test_an_l1_limit_does_not_depend_on_the_units_of_the_input(bend):
    def cost(unit):
        model = Model(0.1)
        x, v, u = model.state("x"), model.state("v"), model.input("u")
        model.rates(x=v, v=u / unit - x - bend * x**3)
        plan = Problem(model, 15, {
            "goal": Track({"x": 5}, reference={"x": 1}), "effort": Effort({"u": 0.1 / unit**2}),
            "slew": RateLimit({"u": 8 * unit}), "slow": Bounds({"v": (None, 0.5)}, soft=L1(2)),
        }).solver().solve([0, 0])  # fmt: skip
        assert plan.status is Status.SOLVED
        return plan.cost

    assert cost(1e-6) == pytest.approx(cost(1), rel=1e-6)
