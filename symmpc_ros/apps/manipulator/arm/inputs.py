"""The names of the whole arm's inputs whose message packages may be absent."""

from importlib.util import find_spec

from symmpc_ros.control import frames

TF, STATIC_TF = frames.TF, frames.STATIC_TF
OBJECTS = ("scene", "collision_object", "attached_collision_object")
_PACKAGES = dict.fromkeys((TF, STATIC_TF), "tf2_msgs") | dict.fromkeys(OBJECTS[1:], "moveit_msgs")


def is_installed(name: str) -> bool:
    return name not in _PACKAGES or find_spec(_PACKAGES[name]) is not None
