"""Reactors and tanks."""

import casadi as ca

from support.literature.writing import INF, Symbols, between
from symmpc_ros.solvers import NonlinearMpc


def stirred_tank():
    """An exothermic reaction, held at its unstable steady state. Time is in minutes."""
    m = Symbols(2, 1)
    concentration, temperature, coolant = m.all
    rate = 7.2e10 * ca.exp(-8750 / temperature) * concentration
    heat = 350 - temperature + 209.2 * rate + 2.092 * (coolant - temperature)
    return NonlinearMpc(
        m.function(1 - concentration - rate, heat), 0.05, 40, [100, 0.1], [0.01], [1000, 1], 270,
        330, x_ref=[0.5, 350], u_ref=300, x_min=[0, -INF], x_max=[1, 400], substeps=3,
    ), between([0.3, 320], [0.9, 350])  # fmt: skip


def van_de_vusse():
    """A reactor that is run for its yield. Time is in hours."""
    m = Symbols(4, 2)
    a, b, temperature, jacket, flow, cooling = m.all
    main, side = (
        k * ca.exp(-e / (temperature + 273.15)) for k, e in ((1.287e12, 9758.3), (9.043e9, 8560))
    )
    heat = -(4.2 * main * a - 11 * main * b - 41.85 * side * a**2) / 2.812
    dynamics = m.function(
        flow * (5.1 - a) - main * a - side * a**2, main * (a - b) - flow * b,
        flow * (104.9 - temperature) + heat + 30.8 * (jacket - temperature),
        0.1 * cooling + 86.7 * (temperature - jacket),
    )  # fmt: skip
    return NonlinearMpc(
        dynamics, 0.005, 40, None, [1e-3, 1e-8], None, [3, -9000], [35, 0], u_ref=[14, -1100],
        stage_cost=m.function(-flow * b / 10), x_max=[INF, INF, 115, INF], integrator="radau3",
    ), between([0.5, 0.1, 95, 95], [3, 1, 112, 112])  # fmt: skip


def four_tanks():
    """With the valves set so that the plant is not minimum-phase."""
    m = Symbols(4, 2)
    out = [area * ca.sqrt(1962 * m.x[i]) for i, area in enumerate((0.071, 0.057, 0.071, 0.057))]
    first, second = 3.14 * m.u[0], 3.29 * m.u[1]
    dynamics = m.function(
        (out[2] - out[0] + 0.43 * first) / 28, (out[3] - out[1] + 0.34 * second) / 32,
        (0.66 * second - out[2]) / 28, (0.57 * first - out[3]) / 32,
    )  # fmt: skip
    return NonlinearMpc(
        dynamics, 5, 50, [1, 1, 0, 0], [0.01, 0.01], [10, 10, 0, 0], 0, 10, x_ref=[12, 13, 5, 5],
        u_ref=3, x_min=0.5, x_max=20,
    ), between([2, 2, 1, 1], [18, 18, 10, 10])  # fmt: skip


def fed_batch():
    """A culture that too much feed inhibits. The cost is linear: the product at the end."""
    m = Symbols(4, 1)
    cells, substrate, product, volume, feed = m.all
    growth, thinning = 0.02 * substrate / (0.05 + substrate + substrate**2 / 5), feed / volume
    dynamics = m.function(
        (growth - thinning) * cells,
        thinning * (200 - substrate) - (growth / 0.47 + 0.004 / 1.2) * cells,
        0.004 * cells - thinning * product, feed,
    )  # fmt: skip
    return NonlinearMpc(
        dynamics, 2, 40, None, [0.1], None, 0, 0.2,
        terminal_cost=m.at_the_end(-product * volume / 10),
        x_min=0, x_max=[3.7, INF, 3, INF], substeps=4,
    ), between([0.6, 0.3, 0, 100], [1.6, 1, 0, 130])  # fmt: skip


PROBLEMS = (stirred_tank, van_de_vusse, four_tanks, fed_batch)
