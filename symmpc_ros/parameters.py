"""For a controller's own settings: each parameter is declared once, as a field of its class."""

from symmpc_ros.core.parameters import parameter

__all__ = ["parameter"]
