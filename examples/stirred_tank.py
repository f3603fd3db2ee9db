"""An exothermic reaction A → B in a cooled, stirred tank. Only its temperature is measured.

The figures are those of the reactor in Seborg, Edgar and Mellichamp, "Process Dynamics and
Control", in seconds. At 350 K it is unstable.
"""

import casadi as ca

from symmpc_ros.ocp import L1, Bounds, Model, Moves, Problem, RateLimit, Track

tank = Model(dt=3, substeps=2)
concentration, temperature = tank.state("concentration"), tank.state("temperature")  # mol/l, K
coolant = tank.input("coolant")  # K
activity = tank.parameter("activity", 1.0)  # The rate constant, as a share of the data sheet's.
reaction = activity * 7.2e10 * ca.exp(-8750 / temperature) * concentration
tank.rates(
    concentration=(1 - concentration - reaction) / 60,
    temperature=(350 - temperature + 209.2 * reaction + 2.092 * (coolant - temperature)) / 60,
)
terms = {
    "quality": Track({"concentration": 3e3}, reference={"concentration": 0.5}),
    "smooth": Moves({"coolant": 0.3}),
    "chiller": Bounds({"coolant": (270, 330)}),
    "valve": RateLimit({"coolant": 2}),
    "runaway": Bounds({"temperature": (None, 360)}, soft=L1(100)),
}
problem = Problem(tank, horizon=30, terms=terms)
