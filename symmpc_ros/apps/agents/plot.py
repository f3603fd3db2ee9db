"""The report's picture of any task: the first plan's progress and the commands, then its own."""

from itertools import dropwhile
from typing import TYPE_CHECKING, Any

import numpy as np

from symmpc_ros.apps.agents.charging.plot import draw_charging
from symmpc_ros.apps.agents.cooling.plot import draw_cooling
from symmpc_ros.apps.agents.power.plot import draw_power
from symmpc_ros.apps.agents.progress import Progress, progress_of
from symmpc_ros.apps.agents.settings import SHIPPED
from symmpc_ros.apps.agents.solar.plot import draw_solar
from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OWN_PLOTS = dict(zip(SHIPPED, (draw_charging, draw_cooling, draw_power, draw_solar), strict=True))
# The paper's methods are run again for its figures, which a large task would make slow.
_MOST_AGENTS, _MOST_NUMBERS = 200, 5000
_MOST_LINES = 100


def draw_run(log: RunLog, figure: "Figure") -> None:
    settings, progress = log.controller_settings, progress_of(log)
    ending = log.states[-1].signals if log.states else {}
    small = settings.agents <= _MOST_AGENTS and settings.agents * settings.horizon <= _MOST_NUMBERS
    own = _OWN_PLOTS.get(settings.task) if small and "score" in ending else None
    if progress is None or progress.decisions is None or own is None:
        figure.set_size_inches(figure.get_figwidth(), 4)
        _draw_common(log, progress, figure.subplots(1, 3))
        return
    top, bottom = np.ravel(figure.subfigures(2, 1, height_ratios=[1, 3], squeeze=False))
    _draw_common(log, progress, top.subplots(1, 3))
    own(log, progress, bottom)


def _draw_common(log: RunLog, progress: Progress | None, axes: Any) -> None:
    costs, residuals, commands = axes
    if progress:
        costs.semilogx(progress.ticks, progress.costs)
        residuals.loglog(progress.ticks, np.maximum(progress.residuals, 1e-9))
    if log.states and "score" in log.states[-1].signals:
        costs.axhline(log.states[-1].signals["score"][1], color="black", linestyle=":")
    members = log.by_member()
    for recorded in members.values():
        own = [tick for tick in recorded if len(tick.command)]
        ticks = list(dropwhile(lambda tick: tick.command[0] < 0, own))
        shown = [tick.command[1 : 2 + _MOST_LINES // len(members)] for tick in ticks]
        commands.step([log.seconds(t.stamp) for t in ticks], shown, where="post", linewidth=0.7)
    costs.set(title="First plan: cost (dotted: central)", xlabel="exchanges")
    residuals.set(title="First plan: excess or disagreement", xlabel="exchanges")
    commands.set(title="Commands", xlabel="time, s")
