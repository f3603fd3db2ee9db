"""The mathematics: no ROS, no files."""

from symmpc_ros.solvers.solution import Solution, Status, Violation

__all__ = ["Solution", "Status", "Violation"]
