"""How the first plan came about: what hosts put in their statuses, and what a log makes of it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.consensus.agent import ConsensusAgent

_REPORTS_PER_E_FOLD = 8


def is_report_due(ticks: int) -> bool:
    """Ever more rarely, as the plots have a logarithmic axis."""
    now, before = (int(_REPORTS_PER_E_FOLD * math.log(max(n, 1))) for n in (ticks, ticks - 1))
    return now > before


def report(agents: Sequence[ConsensusAgent], *, final: bool) -> dict[str, Array]:
    cost = sum(agent.problem.cost_at(agent.decision) for agent in agents)
    signals = {"cost": np.array([cost]), "estimates": np.ravel([a.estimate for a in agents])}
    if not agents[0].problem.shared:
        signals["usage"] = np.sum([a.problem.usage_at(a.decision) for a in agents], axis=0)
    if final:
        signals["decisions"] = np.concatenate([agent.decision for agent in agents])
    return signals


class Progress(NamedTuple):
    """At the ticks at which all hosts reported."""

    ticks: Array
    costs: Array
    residuals: Array
    estimates: Array
    """(ticks, agents, size)."""
    decisions: Array | None
    """Those of all agents in one row, if the first plan was committed."""


def progress_of(log: RunLog) -> Progress | None:
    settings = log.controller_settings
    reports: defaultdict[int, dict[str, Mapping[str, Array]]] = defaultdict(dict)
    for tick in log.ticks:
        if "cost" in tick.signals:
            reports[settings.slot_at(tick.stamp / 1e9)][tick.member] = tick.signals
    members = [f"host_{number}" for number in range(1, settings.hosts + 1)]
    ticks = sorted(tick for tick, found in reports.items() if found.keys() >= set(members))
    if not ticks:
        return None
    rows = [[reports[tick][member] for member in members] for tick in ticks]
    estimates = np.array([np.concatenate([part["estimates"] for part in row]) for row in rows])
    estimates = estimates.reshape(len(ticks), settings.agents, -1)
    if "usage" in rows[0][0]:
        excess = np.array([[part["usage"] for part in row] for row in rows]).sum(axis=1)
    else:
        excess = np.ptp(estimates, axis=1)
    committed = all("decisions" in part for part in rows[-1])
    return Progress(
        ticks=np.array(ticks, float) - settings.slot_at(log.ticks[0].stamp / 1e9) + 1,
        costs=np.array([sum(part["cost"][0] for part in row) for row in rows]),
        residuals=excess.max(axis=1, initial=0.0),
        estimates=estimates,
        decisions=np.concatenate([part["decisions"] for part in rows[-1]]) if committed else None,
    )
