"""Balance the charge of a battery's cells."""

from symmpc_ros.apps.battery.solver import BalancingSolver, Storage

__all__ = ["BalancingSolver", "Storage"]
