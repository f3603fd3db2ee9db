"""An index-1 DAE: a pump fills two tanks in a row, whose flows obey an implicit pipe law.

`python two_tanks.py` plans once. `symmpc simulate two_tanks.yaml` closes the loop.
"""

import casadi as ca
import numpy as np

from symmpc_ros.solvers import MultiLevelSolver, NonlinearMpc


def problem():
    levels, flows, pump = ca.SX.sym("levels", 2), ca.SX.sym("flows", 2), ca.SX.sym("pump")
    friction = ca.SX.sym("friction")
    rates = ca.vertcat(pump - flows[0], flows[0] - flows[1])
    heads = ca.vertcat(levels[0] - levels[1], levels[1])
    pipe_law = 0.5 * flows + friction * flows * ca.sqrt(flows**2 + 1e-4) - heads
    return NonlinearMpc(
        ca.Function("tanks", [levels, flows, pump, friction], [rates, pipe_law]),
        dt=0.5, horizon=20, Q=np.diag([0.1, 10]), R=[[0.1]], u_min=0, u_max=1.5,
        x_max=[1.8, np.inf], soft_weight=1e3, x_ref=[1.5, 0.75], u_ref=0.5, parameters=[2.0],
    )  # fmt: skip


if __name__ == "__main__":
    solution = MultiLevelSolver(problem()).converge([0.1, 0.05])
    print(solution.status, solution.inputs[:4].ravel().round(3), solution.states[-1].round(3))
