"""The exceptions that this package raises on purpose."""

from symmpc_ros.core.errors import InputError, SetupError, SymmpcError

__all__ = ["InputError", "SetupError", "SymmpcError"]
