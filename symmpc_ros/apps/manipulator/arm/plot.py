"""The report's picture of a run of the whole arm."""

from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.manipulator.arm.command import ArmCommand
from symmpc_ros.apps.manipulator.arm.model.arm_model import joint_limits
from symmpc_ros.apps.manipulator.plot import draw_clearance, draw_position
from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_run(log: RunLog, figure: "Figure") -> None:
    settings = log.controller_settings
    (position, speed), (clearance, acceleration), (error, joints) = figure.subplots(
        3, 2, sharex=True
    )
    draw_position(log, position)
    draw_clearance(log, clearance)
    if log.states:
        clearance.plot(*log.truth("clearance_in_motion"))
        clearance.set_title("True clearance (orange: in motion; shaded: waits)")
    error.plot(*log.reported("following_error"))
    error.axhline(settings.tracking_error, color="C3", linestyle="--")
    error.set(title="Following error (dashed: tracking_error)", xlabel="time, s", ylabel="m")
    times, rows = log.commands()
    if len(times):
        given, limits = ArmCommand.of(rows), joint_limits(settings)
        speed.plot(times, given.velocities / limits[0])
        acceleration.plot(times, given.accelerations / limits[1])
        joints.plot(
            times, np.where(given.mode[:, None], given.joints, np.nan), label=list(settings.joints)
        )
        joints.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    for axes, name in ((speed, "speeds"), (acceleration, "accelerations")):
        axes.set(title=f"Commanded joint {name}", ylabel="share of the limit", ylim=(-1.1, 1.1))
        for side in (-1, 1):
            axes.axhline(side, color="C3", linestyle="--")
    joints.set(title="Commanded joints", xlabel="time, s", ylabel="rad")
