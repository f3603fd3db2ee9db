"""Cars, robots, aircraft and spacecraft."""

import casadi as ca
import numpy as np

from support.literature.writing import GRAVITY, INF, Symbols, between
from symmpc_ros.solvers import Constraint, NonlinearMpc


def race_car():
    """A model car in the coordinates of a winding track, with limits on its accelerations."""
    m = Symbols(6, 2)
    s, n, alpha, v, throttle, steer, throttle_rate, steer_rate = m.all
    bend = 1.6 * ca.sin(1.3 * s) + 0.9 * ca.sin(2.9 * s + 1)
    drive = ((0.28 - 0.05 * v) * throttle - 0.006 * v**2 - 0.011 * ca.tanh(5 * v)) / 0.043
    progress = v * ca.cos(alpha + 0.5 * steer) / (1 - bend * n)
    dynamics = m.function(
        progress, v * ca.sin(alpha + 0.5 * steer), 15.5 * v * steer - bend * progress,
        drive * ca.cos(0.5 * steer), throttle_rate, steer_rate,
    )  # fmt: skip
    top = np.array([INF, 0.12, INF, INF, 1, 0.4])
    return NonlinearMpc(
        dynamics, 0.025, 40, [0.1, 1e-8, 1e-8, 1e-8, 1e-3, 5e-3], [1e-3, 5e-3],
        [5, 10, 1e-8, 1e-8, 5e-3, 2e-3], [-10, -2], [10, 2], x_min=-top, x_max=top,
        x_ref=np.outer(np.linspace(2, 5, 41), np.eye(6)[0]),
        constraints=[m.limit(-4, [drive, 15.5 * v**2 * steer + drive * ca.sin(0.5 * steer)], 4)],
    ), between([0, -0.05, -0.1, 0, 0, 0], [2, 0.05, 0.1, 1, 0, 0])  # fmt: skip


def dynamic_bicycle():
    """A change of lanes past a parked car, on tyres that saturate."""
    m = Symbols(6, 2)
    x, y, heading, ahead, aside, yaw, steer, push = m.all
    front, rear = (
        7000 * ca.sin(1.4 * ca.atan(8 * slip))
        for slip in (
            steer - ca.atan2(aside + 1.2 * yaw, ahead),
            -ca.atan2(aside - 1.4 * yaw, ahead),
        )
    )
    dynamics = m.function(
        ahead * ca.cos(heading) - aside * ca.sin(heading),
        ahead * ca.sin(heading) + aside * ca.cos(heading), yaw,
        (push - front * ca.sin(steer)) / 1500 + aside * yaw,
        (rear + front * ca.cos(steer)) / 1500 - ahead * yaw,
        (1.2 * front * ca.cos(steer) - 1.4 * rear) / 2500,
    )  # fmt: skip
    weights = [0, 1, 10, 1, 0.1, 1]
    return NonlinearMpc(
        dynamics, 0.08, 40, weights, [20, 1e-7], weights, [-0.4, -8000], [0.4, 4000], substeps=2,
        x_ref=[0, 0, 0, 18, 0, 0], x_min=[-INF, -1, -INF, 3, -INF, -INF],
        x_max=[INF, 5, *[INF] * 4],
        constraints=[m.limit(1, [((x - 30) / 6) ** 2 + ((y + 0.3) / 2.2) ** 2], INF)],
    ), between([-5, -0.5, -0.05, 12, 0, 0], [5, 1.5, 0.05, 20, 0, 0])  # fmt: skip


def parking():
    """A kinematic car that must end exactly in its place."""
    m = Symbols(4, 2)
    _, _, heading, v, push, steer = m.all
    dynamics = m.function(v * ca.cos(heading), v * ca.sin(heading), v * ca.tan(steer) / 2.5, push)
    return NonlinearMpc(
        dynamics, 0.25, 40, [0.1, 0.1, 0.1, 0], [1, 1], None, [-2, -0.6], [2, 0.6],
        terminal_constraints=[Constraint(m.at_the_end(m.x), 0, 0)],
    ), between([-8, -3, -0.6, 0], [-3, 3, 0.6, 1])  # fmt: skip


def unicycle():
    """Among three round obstacles."""
    m = Symbols(3, 2)
    x, y, heading, v, turn = m.all
    distances = [(x - a) ** 2 + (y - b) ** 2 for a, b in ((2, 0.3), (3.5, -1), (4, 1.2))]
    return NonlinearMpc(
        m.function(v * ca.cos(heading), v * ca.sin(heading), turn), 0.2, 40, [1, 1, 0], [0.5, 0.2],
        [20, 20, 0], [-0.3, -1.5], [1.2, 1.5], x_ref=[6, 0, 0],
        constraints=[m.limit(0.5, distances, INF)],
    ), between([-1, -1.5, -1.5], [0.5, 1.5, 1.5])  # fmt: skip


def truck_and_trailer():
    """Backing up, without jack-knifing."""
    m = Symbols(4, 2)
    _, _, heading, hitch, v, steer = m.all
    swing = v * ca.sin(hitch) / 6
    ahead = v * ca.cos(hitch)
    dynamics = m.function(
        ahead * ca.cos(heading), ahead * ca.sin(heading), swing, v * ca.tan(steer) / 3.5 - swing
    )
    top = [INF, INF, INF, 0.7]
    return NonlinearMpc(
        dynamics, 0.5, 50, [0.05, 0.5, 5, 1], [0.2, 2], [10, 50, 200, 50], [-2, -0.6], [2, 0.6],
        x_min=np.negative(top), x_max=top,
    ), between([15, -5, -0.4, -0.3], [30, 5, 0.4, 0.3])  # fmt: skip


def _turning(q, rates):
    """Of a quaternion with its real part first."""
    return 0.5 * ca.vertcat(-ca.dot(q[1:], rates), q[0] * rates + ca.cross(q[1:], rates))


def _attitude(rng, most):
    axis, angle = rng.normal(size=3), rng.uniform(0, most)
    return np.r_[np.cos(angle / 2), np.sin(angle / 2) * axis / np.linalg.norm(axis)]


def quadrotor():
    """With a quaternion, and the rotors' thrusts as its inputs."""
    m, inertia = Symbols(13, 4), ca.DM([2.5e-3, 2.1e-3, 4.3e-3])
    q, v, rates, (w, a, b, c) = m.x[3:7], m.x[7:10], m.x[10:], m.all[3:7]
    up = ca.vertcat(2 * (a * c + w * b), 2 * (b * c - w * a), 1 - 2 * (a**2 + b**2))
    mixing = ca.DM([[0.1, -0.1, -0.1, 0.1], [-0.1, -0.1, 0.1, 0.1], [0.02, -0.02, 0.02, -0.02]])
    dynamics = m.function(
        v, _turning(q, rates), up * ca.sum1(m.u) / 0.75 - ca.DM([0, 0, GRAVITY]),
        (mixing @ m.u - ca.cross(rates, inertia * rates)) / inertia,
    )  # fmt: skip
    weights = np.repeat([10, 5, 1, 0.1], [3, 4, 3, 3])

    def start(rng):
        return np.r_[rng.uniform(-3, 3, 3), _attitude(rng, 2.5), rng.uniform(-2, 2, 6)]

    return NonlinearMpc(
        dynamics, 0.05, 30, weights, [0.2] * 4, 10 * weights, 0, 5, x_ref=np.eye(13)[3],
        u_ref=0.75 * GRAVITY / 4,
    ), start  # fmt: skip


def satellite():
    """A large slew, with a limit on the length of the torque and on that of the rates."""
    m, inertia = Symbols(7, 3), ca.DM([8, 10, 14])
    q, rates = m.x[:4], m.x[4:]
    dynamics = m.function(_turning(q, rates), (m.u - ca.cross(rates, inertia * rates)) / inertia)
    weights = np.repeat([5, 10], [4, 3])
    return NonlinearMpc(
        dynamics, 0.5, 40, weights, [1] * 3, 20 * weights, x_ref=np.eye(7)[0],
        constraints=[m.limit(-INF, [ca.sumsqr(m.u), ca.sumsqr(rates)], [0.25, 0.04])],
    ), lambda rng: np.r_[_attitude(rng, 3), rng.uniform(-0.08, 0.08, 3)]  # fmt: skip


def rocket():
    """A landing in the plane, on a gimballed engine, above a glide slope."""
    m = Symbols(7, 2)
    x, height, tilt, across, up, spin, mass, thrust, gimbal = m.all
    dynamics = m.function(
        across, up, spin, -thrust * ca.sin(tilt + gimbal) / mass,
        thrust * ca.cos(tilt + gimbal) / mass - GRAVITY, -thrust * ca.sin(gimbal) * 10 / 1.5e6,
        -thrust / 3000,
    )  # fmt: skip
    top = [INF, INF, 0.6, *[INF] * 4]
    return NonlinearMpc(
        dynamics, 0.4, 40, [1e-4, 0, 1, 0, 0, 5, 0], [1e-12, 10], None, [1e5, -0.2], [6e5, 0.2],
        u_ref=[3e5, 0], x_min=np.negative(top), x_max=top,
        terminal_cost=m.at_the_end(-mass / 100),
        constraints=[m.limit(-1, [height - 0.5 * x, height + 0.5 * x], INF)],
        terminal_constraints=[Constraint(m.at_the_end(m.x[:6]), 0, 0)],
    ), between([-60, 250, -0.1, -5, -45, 0, 3e4], [60, 400, 0.1, 5, -25, 0, 3e4])  # fmt: skip


PROBLEMS = (
    race_car, dynamic_bicycle, parking, unicycle, truck_and_trailer, quadrotor, satellite, rocket
)  # fmt: skip
