"""The estimators against a textbook filter and IPOPT, and on plants that SciPy integrates."""

import math

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import cont2discrete, dlsim, dlti
from scipy.spatial.transform import Rotation

from support.named import cart, rk4, unicycle
from symmpc_ros.errors import InputError
from symmpc_ros.estimation import ExtendedKalman, Kalman, MovingHorizon
from symmpc_ros.ocp import Bounds, Model, Moves, Problem, Track
from symmpc_ros.solvers import Status

every = pytest.mark.parametrize("kind", [Kalman, ExtendedKalman, MovingHorizon])
CART = {
    "noise": {"place": 0.05, "reach": 0.2},
    "drift": {"place": 0.01, "speed": 0.1, "load": 0.05},
    "initial": {"place": 0.1, "speed": 0.0},
    "uncertainty": {"place": 1, "speed": 1, "load": 0.5},
}


def cart_log(count=40):
    """Commands and readings; `reach` is read at every third step."""
    rng = np.random.default_rng(1)
    readings = [
        {"place": rng.normal()} | ({"reach": rng.normal()} if k % 3 == 0 else {})
        for k in range(count)
    ]
    return rng.normal(size=count), readings


@every
def test_a_linear_model_gives_the_textbook_filter(kind):
    rates = np.array([[0, 1, 0], [-1, 0, 1], [0, 0, 0.0]])
    A, B, *_ = cont2discrete((rates, np.array([[0], [1.0], [0]]), np.eye(3), 0), 0.1)
    rows, x, P = (
        {"place": [1, 0, 0], "reach": [1, 0.5, 0]},
        np.array([0.1, 0, 0]),
        np.diag([1, 1, 0.25]),
    )
    estimator = kind(cart(), **CART)
    for k, (force, readings) in enumerate(zip(*cart_log(), strict=True)):
        C, R = (
            np.array([rows[n] for n in readings]),
            np.diag([CART["noise"][n] ** 2 for n in readings]),
        )
        K = P @ C.T @ np.linalg.inv(C @ P @ C.T + R)
        x, P = x + K @ (list(readings.values()) - C @ x), P - K @ C @ P
        estimator.measure(0.1 * k, readings)
        estimator.command(0.1 * k, {"force": force})
        assert estimator.estimate().vector == pytest.approx(x, abs=1e-7)
        x, P = A @ x + B[:, 0] * force, A @ P @ A.T + 0.1 * np.diag([0.01, 0.1, 0.05]) ** 2
        ahead = estimator.estimate(0.1 * (k + 1))
        assert ahead.vector == pytest.approx(x, abs=1e-7)
        assert ahead.covariance == pytest.approx(P, abs=1e-9)
        assert (ahead.age, ahead.spread("load")) == pytest.approx((0.1, math.sqrt(P[2, 2])))


@every
@pytest.mark.parametrize("discrete", [False, True])
def test_late_readings_and_commands_count_as_if_they_had_come_in_order(kind, discrete):
    model = cart()
    if discrete:
        model = Model(0.1)
        x, v, u, d = (
            model.state("place"),
            model.state("speed"),
            model.input("force"),
            model.parameter("load"),
        )
        model.next(place=x + 0.1 * v, speed=v + 0.1 * (u + d - x))
        model.output("reach", x + 0.5 * v)
    (forces, readings), rng = cart_log(), np.random.default_rng(2)
    events = [(0.1 * k + 0.01, "command", {"force": force}) for k, force in enumerate(forces)]
    events += [(0.1 * k, "measure", {"place": one["place"]}) for k, one in enumerate(readings)]
    events += [
        (0.1 * k + 0.03, "measure", {"reach": readings[k]["reach"]}) for k in range(3, 40, 3)
    ]
    results = []
    for lateness in (0.0, 0.25):
        estimator = kind(
            model, **CART, delay=0.1, **({"horizon": 20} if kind is MovingHorizon else {})
        )
        estimator.measure(0, {"reach": 0.0})
        for time, method, values in sorted(events, key=lambda e: e[0] + lateness * rng.random()):
            getattr(estimator, method)(time, values)
            estimator.estimate()
        results.append(estimator.estimate(4.0).vector)
        assert estimator.too_late == 0
    assert results[1] == pytest.approx(results[0], abs=1e-7)
    estimator.measure(0.5, {"place": 100})
    assert estimator.too_late == 1
    assert estimator.estimate(4.0).vector == pytest.approx(results[1])


@every
def test_the_gate_leaves_out_a_spike_but_follows_a_lasting_jump(kind):
    gated, open_ = (kind(cart(), noise={"place": 0.01}, gate=gate) for gate in (4, math.inf))
    places = []
    for k in range(60):
        for estimator in (gated, open_):
            estimator.measure(
                0.1 * k, {"place": 5.0 if k == 20 else 2 * math.cos(0.1 * k - 4) * (k >= 40)}
            )
        places.append([one.estimate()["place"] for one in (gated, open_)])
    assert abs(places[20][0]) < 1e-6 < 1 < places[20][1]
    assert places[43][0] == pytest.approx(2 * math.cos(0.3), abs=0.05)
    assert places[-1][0] == pytest.approx(2 * math.cos(1.9), abs=0.1)
    assert gated.rejected["place"] >= 4
    assert not open_.rejected


def reactor():
    """2A → B in a closed vessel, of which only the total pressure is measured."""
    model = Model(0.1, substeps=4)
    a, b = model.state("a"), model.state("b")
    model.rates(a=-0.32 * a**2, b=0.16 * a**2)
    model.output("total", a + b)
    options = {"noise": {"total": 0.1}, "drift": {"a": 0.003, "b": 0.003}}
    return model, options | {"initial": {"a": 0.1, "b": 4.5}, "uncertainty": {"a": 6, "b": 6}}


def pressures(count):
    a = 3 / (1 + 0.96 * 0.1 * np.arange(count))
    return a, a + 1 + (3 - a) / 2 + 0.1 * np.random.default_rng(3).normal(size=count)


def test_bounds_keep_the_estimate_physical_where_the_extended_filter_is_not():
    (model, options), (truth, totals) = reactor(), pressures(100)
    estimators = (
        ExtendedKalman(model, **options),
        MovingHorizon(model, bounds={"a": (0, None), "b": (0, None)}, **options),
    )
    found = []
    for k, total in enumerate(totals):
        for estimator in estimators:
            estimator.measure(0.1 * k, {"total": total})
        found.append([estimator.estimate()["a"] for estimator in estimators])
    filtered, bounded = np.transpose(found)
    assert filtered.min() < -0.5
    assert bounded.min() >= 0
    assert np.abs(bounded - truth)[30:].max() < 0.15


@pytest.mark.parametrize(("iterations", "tolerance"), [(None, 1e-6), (1, 2e-3)])
def test_the_moving_horizon_agrees_with_ipopt_on_its_bounds(iterations, tolerance):
    (model, options), totals, opti = reactor(), pressures(15)[1], ca.Opti()
    bounds = {"a": (0, 2.6), "b": (0, 1.9)}
    estimator = MovingHorizon(
        model,
        horizon=14,
        bounds=bounds,
        iterations=iterations,
        **options | {"drift": {"a": 0.1, "b": 0.1}},
    )
    for k, total in enumerate(totals):
        estimator.measure(0.1 * k, {"total": total})
        estimate = estimator.estimate()
    X = opti.variable(2, 15)
    cost = ca.sumsqr((X[:, 0] - [0.1, 4.5]) / 6) + ca.sumsqr((ca.sum1(X).T - totals) / 0.1)
    for k in range(14):
        step = rk4(lambda x, _: x[0] ** 2 * ca.DM([-0.32, 0.16]), X[:, k], 0, 0.1)
        cost += ca.sumsqr(X[:, k + 1] - step) / (0.1**2 * 0.1)
    opti.minimize(cost)
    opti.subject_to([opti.bounded(0, X[0, :], 2.6), opti.bounded(0, X[1, :], 1.9)])
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-11})
    expected = opti.solve().value(X)
    assert expected[1, -1] == pytest.approx(1.9)
    assert estimator.status is Status.SOLVED
    assert estimate.vector == pytest.approx(expected[:, -1], abs=tolerance)
    assert estimator.estimate(0.0).vector == pytest.approx(expected[:, 0], abs=5 * tolerance)


@pytest.mark.parametrize("kind", [ExtendedKalman, MovingHorizon])
def test_a_heading_is_followed_across_the_wrap_from_a_slow_position_sensor(kind):
    estimator = kind(unicycle(), noise={"x": 0.01, "y": 0.01, "heading": 0.01}, gate=5)
    estimator.command(0, {"speed": 1, "turn": 1})
    for k in range(100):
        t = 0.1 * k
        estimator.measure(t, {"heading": math.remainder(t, math.tau)})
        if k % 10 == 4:
            estimator.measure(t - 0.25, {"x": 5 + math.sin(t - 0.25), "y": -math.cos(t - 0.25)})
        estimate = estimator.estimate(t + 0.05)
    expected = {
        "x": 5 + math.sin(9.95),
        "y": -math.cos(9.95),
        "heading": math.remainder(9.95, math.tau),
    }
    assert estimate.state == pytest.approx(expected, abs=1e-3)
    assert not estimator.rejected


@pytest.mark.parametrize("kind", [ExtendedKalman, MovingHorizon])
def test_a_gyros_bias_is_found_from_quaternions_of_either_sign(kind):
    body = Model(0.1)
    q, spin = (
        body.quaternion("attitude"),
        body.input("gyro", 3) - body.parameter("bias", np.zeros(3)),
    )
    body.rates(attitude=0.5 * ca.vertcat(q[3] * spin + ca.cross(q[:3], spin), -ca.dot(q[:3], spin)))
    estimator = kind(body, noise={"attitude": 1e-3}, drift={"bias": 1e-4})
    true, bias = np.array([0.5, -1.0, 0.3]), np.array([0.02, 0.1, -0.05])
    estimator.command(0, true + bias)
    for k in range(60):
        estimator.measure(
            0.1 * k, {"attitude": (-1) ** k * Rotation.from_rotvec(0.1 * k * true).as_quat()}
        )
        estimate = estimator.estimate()
    assert estimate.parameters["bias"] == pytest.approx(bias, abs=1e-3)
    assert np.linalg.norm(estimate["attitude"]) == pytest.approx(1)


@pytest.mark.parametrize("kind", [ExtendedKalman, MovingHorizon])
def test_a_dae_is_estimated_from_its_algebraic_variable(kind):
    model = Model(0.1)
    x, z, rate = model.state("x"), model.algebraic("z", 1.0), model.parameter("rate", 0.5)
    model.rates(x=-rate * z**2)
    model.balance(z**2 - x)
    estimator = kind(model, noise={"z": 1e-3}, initial={"x": 3}, drift={"x": 1e-3, "rate": 0})
    for k in range(25):
        estimator.measure(0.1 * k, {"z": 2 * math.exp(-0.04 * k)})
        estimate = estimator.estimate()
    assert estimate["rate"] == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("disturbance", ["input", "output"])
def test_a_disturbance_state_removes_the_offset_of_a_wrong_model(disturbance):
    model = Model.from_matrices(
        [[0, 1], [-1, -1.5]], [[0], [1]], [[1, 0]], dt=0.2, continuous=True, disturbance=disturbance
    )
    terms = {
        "goal": Track({"y": 1}, reference={"y": 1}),
        "smooth": Moves({"u": 0.3}),
        "valve": Bounds({"u": (0, 3)}),
    }
    errors = []
    for drift in ({"d": 0.1}, {}):
        solver, state = Problem(model, 15, terms).solver(), np.zeros(2)
        estimator = Kalman(model, noise={"y": 0.01}, drift=drift)
        for k in range(150):
            estimator.measure(0.2 * k, {"y": state[0]})
            estimate = estimator.estimate()
            solver.set("parameters", estimate.parameters)
            u = solver.solve(estimate.state).command["u"]
            estimator.command(0.2 * k, [u])
            rates = lambda _, x, u=u: [x[1], 0.7 * u - x[0] - 1.2 * x[1] - 0.1 * x[0] ** 3]  # noqa: E731
            state = solve_ivp(rates, (0, 0.2), state, rtol=1e-8).y[:, -1]
        errors.append(abs(state[0] - 1))
    assert errors[0] < 1e-4 < 0.03 < errors[1]


def test_after_a_long_silence_the_estimate_begins_afresh():
    estimator = ExtendedKalman(cart(0.3), noise={"place": 0.01})
    estimator.measure(0, {"place": 1})
    with pytest.raises(InputError, match="the age of the newest reading"):
        estimator.estimate(1e9)
    estimator.measure(1e9, {"place": -2})
    assert estimator.estimate().state == {"place": -2, "speed": 0}


def two_disturbances():
    return Model.from_matrices(
        [[-1]],
        [[1]],
        [[1]],
        E=[[1, 0]],
        F=[[0, 1]],
        parameters=["load", "bias"],
        dt=1,
        continuous=True,
    )


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: Kalman(cart(0.3), noise={"place": 1}), "use ExtendedKalman"),
        (
            lambda: Kalman(two_disturbances(), noise={"y": 1}, drift={"load": 1, "bias": 1}),
            "cannot tell x, load, bias",
        ),
        (lambda: Kalman(cart(), noise={"plaice": 1}), "did you mean 'place'"),
        (lambda: Kalman(cart(), noise={"force": 1}), "commanded and not measured"),
        (lambda: Kalman(cart(), noise={"place": 0}), r"noise\['place'\]"),
        (lambda: Kalman(cart(), noise={"place": 1}, drift={"speed": -1}), r"drift\['speed'\]"),
        (lambda: Kalman(cart(), noise={"place": 1}, drift={"lode": 1}), "did you mean 'load'"),
        (lambda: Kalman(cart(), **CART).estimate(), "before the first reading"),
        (lambda: Kalman(cart(), **CART).measure(0, {"speed": 1}), "unknown sensor 'speed'"),
        (lambda: Kalman(cart(), **CART).measure(0, {"place": math.nan}), "must be finite"),
        (lambda: Kalman(cart(), **CART).set_parameters({"load": 1}), "is estimated"),
        (lambda: MovingHorizon(cart(), **CART, bounds={"place": (1, 0)}), "crossed"),
    ],
)
def test_misuse_is_refused_with_its_cause(use, message):
    with pytest.raises(InputError, match=message):
        use()


def mover(dt):
    model = Model(dt)
    model.state("x")
    model.rates(x=model.state("v") + model.parameter("wind"), v=model.input("a"))
    return model


@every
def test_wall_clock_stamps_lose_no_reading(kind):
    estimator = kind(mover(0.02), noise={"x": 1e-3}, drift={"x": 10})
    for k in range(12):
        estimator.measure(1.8e9 + 0.2 * k, {"x": k * k})
        assert estimator.estimate(1.8e9 + 0.2 * k)["x"] == pytest.approx(k * k, abs=1e-3)


@every
@pytest.mark.parametrize("after", [0.0, -10.0])
def test_the_gate_gives_way_when_a_hidden_state_has_jumped(kind, after):
    estimator = kind(mover(0.1), noise={"x": 0.01}, gate=4)
    for k in range(62):
        estimator.measure(0.1 * k, {"x": 0.1 * (min(k, 50) + after * max(k - 50, 0))})
        estimate = estimator.estimate()
    assert estimate["v"] == pytest.approx(after, abs=0.05)
    assert estimator.rejected["x"] == 3


@every
def test_a_reading_counts_however_many_others_have_come_within_the_memory(kind):
    estimator = kind(mover(0.01), noise={"x": 0.01, "v": 0.01}, memory=0.5)
    for k in range(100):
        estimator.measure(0.01 * k, {"v": 1.0})
        if k % 20 == 19:
            estimator.measure(0.01 * (k - 15), {"x": 100 + 0.01 * (k - 15)})
        estimate = estimator.estimate()
    assert (estimate["x"], estimator.too_late) == (pytest.approx(100.99), 0)


@every
def test_a_new_parameter_does_not_rewrite_the_past(kind):
    estimator = kind(
        mover(0.1), noise={"x": 1}, drift={"x": 0, "v": 0}, uncertainty={"x": 1e-6, "v": 1e-6}
    )
    for time in (0, 1):
        estimator.measure(time, {"x": 0})
    estimator.set_parameters({"wind": 5})
    estimator.measure(0.5, {"x": 0})
    estimator.measure(1.2, {"x": 0})
    assert estimator.estimate()["x"] == pytest.approx(1.0)


def test_a_reading_with_feedthrough_sees_the_command_before_its_stamp():
    system = dlti([[0.9]], [[0.1]], [[1]], [[2]], dt=0.1)
    inputs = np.random.default_rng(0).normal(size=30)
    times, outputs, states = dlsim(system, inputs, x0=[0.5])
    estimator = Kalman(Model.from_system(system), noise={"y": 1e-3})
    for time, u, y in zip(times, inputs, outputs, strict=True):
        estimator.command(time, [u])
        estimator.measure(time + 1e-3, {"y": y})
    assert estimator.estimate()["x"] == pytest.approx(states[-1, 0], abs=1e-6)


@pytest.mark.parametrize("kind", [ExtendedKalman, MovingHorizon])
def test_a_first_guess_at_which_the_model_has_no_derivative_is_refused(kind):
    tanks = Model(dt=1.0)
    upper, lower, pump = tanks.state("upper"), tanks.state("lower"), tanks.input("pump")
    tanks.rates(upper=pump - 0.05 * upper**0.5, lower=0.05 * (upper**0.5 - lower**0.5))
    trust = {"noise": {"lower": 0.005}, "drift": {"upper": 0.002, "lower": 0.001}}
    empty, filled = kind(tanks, **trust), kind(tanks, **trust, initial={"upper": 0.3})
    for time in range(40):
        for estimator in (empty, filled):
            estimator.measure(time, {"lower": 0.25})
            estimator.command(time, {"pump": 0.025})
        if time:
            with pytest.raises(InputError, match="`initial`"):
                empty.estimate()
    assert filled.estimate()["upper"] == pytest.approx(0.25, abs=0.01)
