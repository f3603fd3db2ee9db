"""Where a plan begins, and where the tool is held.

A position drive lags and sags. Starting from where the tool is would feed that back, so both use
the last setpoint.
"""

import math
from dataclasses import replace

import numpy as np

from symmpc_ros.apps.manipulator.command import Command, Mode
from symmpc_ros.apps.manipulator.readings import ToolState
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.geometry.rotations import turn_between

# Further from its setpoint than these, the tool has been moved by something else.
_LOST_ANGLE = 0.4
_LOST_DISTANCE = 0.05
# Of the speed, in one period. More would swing if the measurement is two periods old.
_BRAKING_SHARE = 0.5


def starting_point(settings: ManipulatorSettings, last: Command, tool: ToolState) -> Command:
    assert tool.velocity is not None
    if not _is_near(settings, last, tool):
        last = replace(_resting_at(tool), velocity=tool.velocity)
    if settings.tracking_error:
        return last
    return replace(last, position=tool.position, velocity=tool.velocity)


def hold(settings: ManipulatorSettings, last: Command, tool: ToolState | None) -> Command:
    """At the last setpoint, as a measured pose would sag more and more. A stale `tool` is None."""
    held = Command.resting(Mode.HOLD, last.position, last.orientation, last.joints)
    if tool is None:
        return replace(held, mode=Mode.STOP, has_pose=last.has_pose)
    if not _is_near(settings, last, tool):
        held = _resting_at(tool)
    if tool.velocity is None:
        return replace(held, mode=Mode.STOP)
    force = -_BRAKING_SHARE * settings.mass / settings.period * tool.velocity
    force /= max(np.abs(force).max() / settings.max_force, 1.0)
    return replace(held, force=np.clip(force, -settings.max_force, settings.max_force))


def _is_near(settings: ManipulatorSettings, last: Command, tool: ToolState) -> bool:
    return bool(
        last.has_pose
        and math.dist(last.position, tool.position) < settings.tracking_error + _LOST_DISTANCE
        and np.abs(last.joints - tool.joints).max(initial=0.0) < _LOST_ANGLE
        and math.hypot(*turn_between(tool.orientation, last.orientation)) < _LOST_ANGLE
    )


def _resting_at(tool: ToolState) -> Command:
    return Command.resting(Mode.HOLD, tool.position, tool.orientation, tool.joints)
