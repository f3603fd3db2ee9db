"""How each of our processes starts ROS."""

import os
from collections.abc import Sequence
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import get_rmw_implementation_identifier

from symmpc_ros.core.errors import SetupError

_PROFILE = Path(__file__).with_name("fastdds.xml")
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")


def start_ros(arguments: Sequence[str] = ()) -> None:
    """With our Fast DDS profile, unless the user has one."""
    if not any(map(os.environ.get, _PROFILE_VARIABLES)):
        os.environ[_PROFILE_VARIABLES[0]] = str(_PROFILE)
    # rclpy's own handlers would close the context before the safe command is published.
    rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)


def middleware_in_use() -> str:
    try:
        return str(get_rmw_implementation_identifier())
    except Exception as error:
        wanted = os.environ.get("RMW_IMPLEMENTATION") or "its default middleware"
        raise SetupError(f"ROS cannot load {wanted}: {error}") from None
