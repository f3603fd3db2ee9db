"""Agents that plan together over a receding horizon, and keep their own data private."""

from symmpc_ros.apps.agents.task import Task

__all__ = ["Task"]
