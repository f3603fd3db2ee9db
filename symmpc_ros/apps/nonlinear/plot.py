"""The report's picture of a nonlinear MPC run. It needs no model, so it runs none of its code."""

from typing import TYPE_CHECKING

from symmpc_ros.control.run_log import RunLog
from symmpc_ros.solvers.nonlinear.schedules import LETTERS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 6


def draw_run(log: RunLog, figure: "Figure") -> None:
    (states, inputs), (errors, modes) = figure.subplots(2, 2, sharex=True)
    times, values = log.truth("state") if log.states else log.reported("state")
    states.plot(times, values, label=[f"x[{i}]" for i in range(values.shape[1])])
    states.set_title("True state" if log.states else "Measured state")
    if values.shape[1] <= _MOST_LABELS:
        states.legend(loc="upper right")
    inputs.plot(*log.commands(), drawstyle="steps-post")
    for level in log.truth("input_limits")[1][:1].ravel():
        inputs.axhline(level, color="C3", linestyle="--")
    inputs.set_title("Inputs (dashed: limits)" if log.states else "Inputs")
    error = log.truth("error")[1] if log.states else values - log.reported("reference")[1]
    errors.plot(times, abs(error).max(axis=1, initial=0.0).clip(min=1e-9))
    errors.set(title="Largest distance from the reference", yscale="log", xlabel="time, s")
    times, chosen = log.reported("mode")
    modes.plot(times, chosen[:, 0], ".", markersize=4)
    modes.set_yticks(range(len(LETTERS)), list(LETTERS))
    modes.set(title="Mode of each iteration", xlabel="time, s", ylim=(-0.5, len(LETTERS) - 0.5))
