"""A solar district's first plan, judged apart from the rows that made it. Tests use it too."""

import numpy as np
import qpsolvers
from scipy import sparse

from symmpc_ros.apps.agents.loading import load_task
from symmpc_ros.apps.agents.solar import sunshine
from symmpc_ros.apps.agents.solar.building import BUSY_LOAD, IDLE_LOAD, one_room, performance
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.solvers import ConsensusSolver

MEAN_FORECAST = ["sun_errors=[0.0]", "risk=0", "scenarios=1"]
# Errors so large and so lasting reach both ends of their range: no sun, and twice the forecast.
WORST_CASE = ["sun_errors=[10.0]", "error_time=1e7", "risk=0", "scenarios=100"]


class District:
    def __init__(self, changes):
        self.settings = load_scenario("district_solar", changes).controller
        self.task = load_task(self.settings)

    def plan(self):
        self.problems = self.task.first_problems()
        return ConsensusSolver(self.problems, self.task.graph, **self.settings.options).solve()

    def central_cost(self):
        """By Clarabel."""
        problems = self.problems
        P = sparse.block_diag([sparse.csc_matrix(p.P) for p in problems], "csc")
        own = sparse.block_diag([sparse.csc_matrix(p.rows[0]) for p in problems])
        G = sparse.vstack([own, sparse.hstack([sparse.csc_matrix(p.usage) for p in problems])])
        h = np.concatenate([*(p.rows[1] for p in problems), sum(p.sure_share for p in problems)])
        q, lb, ub = (np.concatenate([getattr(p, n) for p in problems]) for n in ("q", "lb", "ub"))
        x = qpsolvers.solve_qp(P, q, G.tocsc(), h, lb=lb, ub=ub, solver="clarabel")
        return x @ (P @ x / 2 + q)

    def rolled_out(self, decisions, count, seed):
        """Over fresh sun: the share of samples that break any limit, and the mean bill."""
        settings, task, horizon = self.settings, self.task, self.settings.horizon
        panels, _, _, sizes = np.array(task.buildings).T
        chiller, battery, _ = np.reshape(decisions, (-1, 3, horizon)).transpose(1, 2, 0)
        memory, rng = settings.error_time / settings.slot_time, np.random.default_rng([seed, 1, 1])
        shares = sizes[:, None] * sunshine.in_district(rng, count, len(sizes), horizon, memory, 0.5)
        (A, b, W), comfort = one_room(settings.slot_time), task.outlook.comfort(0, horizon)
        x, broken, bill = task.initial_state(0)[:2], np.zeros(count, bool), 0.0
        for k, (outside, forecast, people, _, price) in enumerate(task.outlook.means(0, horizon)):
            sun = forecast + sunshine.errors(np.array(forecast), shares[:, :, k])
            x = x @ A.T + np.outer(chiller[k] * performance(outside), b) + sun[..., None] * W[:, 1]
            x = x + W @ [outside, 0, people, 1]
            draw = IDLE_LOAD + BUSY_LOAD * people + chiller[k] + battery[k] - panels * sun / 1000
            broken |= draw.sum(axis=1) > task.limit
            broken |= ((x[..., 0] < comfort[k, 0]) | (x[..., 0] > comfort[k, 1])).any(axis=1)
            bill += task.hours * price * draw.sum(axis=1).mean()
        return broken.mean(), bill


def drawn_district(rng, weather):
    """Its size, connection, equipment, risk and starting hour are drawn."""
    return District(
        [
            f"task_file={weather}",
            f"weather_start={rng.integers(24 * 5 if 'summer_day' not in str(weather) else 24)}",
            f"agents={rng.integers(2, 11)}",
            f"grid_limit={rng.uniform(9, 13)}",
            f"data_seed={rng.integers(2**31)}",
            f"risk={rng.choice([0.02, 0.05, 0.1, 0.2, 0.4])}",
        ]
    )
