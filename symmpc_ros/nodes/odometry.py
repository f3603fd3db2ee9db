"""A vehicle's motion along the road."""

from typing import Any

from nav_msgs.msg import Odometry

from symmpc_ros.apps.road import ODOMETRY, Motion
from symmpc_ros.realtime.spec import Topic


def _from_odometry(message: Odometry) -> Motion:
    return Motion(
        message.pose.pose.position.x, message.twist.twist.linear.x, message.header.frame_id
    )


def _to_odometry(motion: Motion, _settings: Any) -> Odometry:
    message = Odometry()
    message.pose.pose.position.x, message.twist.twist.linear.x, message.header.frame_id = motion
    return message


ROAD_ODOMETRY = Topic(ODOMETRY, Odometry, _from_odometry, _to_odometry)
