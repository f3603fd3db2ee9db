"""A task of your own: pumps that keep their tanks filled, behind one fuse.

symmpc simulate examples/pumps.yaml
"""

import numpy as np

from symmpc_ros.apps.agents import Task
from symmpc_ros.solvers import CommunicationGraph, LocalQp


class Pumps(Task):
    applied_limits = (0,)

    def __init__(self, settings):
        super().__init__(settings)
        count = settings.agents
        self.graph = CommunicationGraph(count, [(n, n + 1) for n in range(count - 1)])

    def initial_state(self, agent):
        return np.array([-2.0 * agent])  # the level, from its target

    def problem(self, agent, slot, state):
        steps = self.settings.horizon
        filling = np.tri(steps)
        levels = state[0] - 0.3 * np.arange(1, steps + 1)  # if it did not pump
        return LocalQp(
            P=filling.T @ filling + np.eye(steps), q=filling.T @ levels, lb=0, ub=1,
            usage=np.eye(steps), share=0.6,
        )  # fmt: skip

    def command(self, agent, state, decision):
        return decision[:1]

    def safe_command(self, agent):
        return np.zeros(1)

    def predict(self, agent, slot, state, command):
        return state + command - 0.3

    def shift(self, estimate):
        return np.append(estimate[1:], 0)
