"""From an arm's joints to its tool, and back."""

from symmpc_ros.apps.manipulator.readings import ToolState
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry import chain

# Metres that a radian counts for.
_LEVER = 0.1


class Kinematics:
    """Not for two threads at once."""

    def __init__(self, geometry: chain.Geometry) -> None:
        self._chain = chain.Chain.of(geometry)
        self._lever = _LEVER * (len(geometry.order) >= 6)
        # This compiles the kernels, or loads them.
        tool = self.state(geometry.rest)
        self.inverse(tool.joints, tool.position, tool.orientation)

    def state(self, joints: Array, velocities: Array | None = None) -> ToolState:
        arm = self._chain
        arm.joints[:] = joints
        chain.forward(arm)
        velocity = None if velocities is None else arm.jacobian[:3] @ velocities
        return ToolState(arm.pose[:3].copy(), arm.pose[3:].copy(), velocity, joints)

    def inverse(self, joints: Array, position: Array, orientation: Array) -> ToolState | None:
        """From these joints, and within their ranges. None: out of reach.

        With fewer than six joints the orientation is left to follow.
        """
        arm = self._chain
        arm.joints[:], arm.target[:3], arm.target[3:] = joints, position, orientation
        if not chain.inverse(arm, self._lever):
            return None
        reached = orientation if self._lever else arm.pose[3:].copy()
        return ToolState(arm.pose[:3].copy(), reached, None, arm.joints.copy())
