"""MPC of a named problem, wired to any topics by the scenario."""

from symmpc_ros.apps.mpc.job import ProblemJob

__all__ = ["ProblemJob"]
