"""tf as inputs of a controller, for its `Frames`."""

from importlib import import_module
from typing import Any

from symmpc_ros.control.frames import STATIC_TF, TF, Frames, Transform
from symmpc_ros.realtime.messages import stamp_of
from symmpc_ros.realtime.spec import Topic

__all__ = ["tf_topics"]


def tf_topics() -> list[Topic]:
    """Return the topics `/tf` and `/tf_static`, to add to a `ControllerSpec`'s inputs.

    The value of each sample is a list of `Transform`, for `Frames.take`. The result is empty if
    tf2_msgs is not installed.
    """
    if not Frames.inputs():
        return []
    kind = import_module("tf2_msgs.msg").TFMessage
    return [
        Topic(TF, kind, _to_transforms),
        Topic(STATIC_TF, kind, _to_transforms, cumulative=True),
    ]


def _to_transforms(message: Any) -> list[Transform]:
    transforms = []
    for each in message.transforms:
        shift, turn = each.transform.translation, each.transform.rotation
        names = each.header.frame_id.lstrip("/"), each.child_frame_id.lstrip("/")
        pose = shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w
        transforms.append(Transform(*names, stamp_of(each) / 1e9, pose))
    return transforms
