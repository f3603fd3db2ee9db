"""The follower's input messages, to its readings and back."""

import array
import math
from importlib import import_module
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64

from symmpc_ros.apps.follower import readings
from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.errors import InputError
from symmpc_ros.msg import ObstacleArray, PathGoal
from symmpc_ros.nodes.obstacle_messages import predicted_obstacle, to_sighting
from symmpc_ros.nodes.tf import tf_topics
from symmpc_ros.realtime import Topic


def _planar(pose: Any) -> tuple[float, float, float]:
    q = pose.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return pose.position.x, pose.position.y, yaw


def _fill(pose: Any, x: float, y: float, yaw: float) -> None:
    pose.position.x, pose.position.y = x, y
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def _frame(message: Any) -> str:
    return str(message.header.frame_id).lstrip("/")


def _to_odometry(message: Odometry) -> readings.Odometry:
    pose, twist, q = message.pose.pose, message.twist.twist, message.pose.pose.orientation
    if not abs(math.hypot(q.x, q.y, q.z, q.w) - 1) < 0.01:
        raise InputError("the orientation must be a quaternion of unit length")
    speeds = np.array([twist.linear.x, twist.linear.y, twist.angular.z])
    child = message.child_frame_id.lstrip("/")
    return readings.Odometry(_frame(message), child, np.array(_planar(pose)), speeds)


def _from_odometry(odometry: readings.Odometry, _settings: Any) -> Odometry:
    message = Odometry(child_frame_id=odometry.child_frame)
    message.header.frame_id, twist = odometry.frame, message.twist.twist
    _fill(message.pose.pose, *odometry.pose.tolist())
    twist.linear.x, twist.linear.y, twist.angular.z = odometry.twist.tolist()
    return message


def _to_scan(m: LaserScan) -> readings.Scan:
    numbers = m.angle_min, m.angle_increment, m.time_increment, m.range_min, m.range_max
    return readings.Scan(_frame(m), *numbers, np.array(m.ranges, float))


def _from_scan(scan: readings.Scan, _settings: Any) -> LaserScan:
    first, step = float(scan.first_angle), float(scan.angle_step)
    message = LaserScan(
        angle_min=first, angle_max=first + step * (len(scan.ranges) - 1), angle_increment=step,
        time_increment=scan.beam_time, range_min=scan.shortest, range_max=scan.longest,
        ranges=array.array("f", scan.ranges.astype(np.float32).tobytes()),
    )  # fmt: skip
    message.header.frame_id = scan.frame
    return message


def _to_grid(message: OccupancyGrid) -> readings.Grid:
    info, cells = message.info, np.array(message.data, np.int8)
    if len(cells) != info.height * info.width:
        raise InputError(f"a grid of {info.width} by {info.height} cannot have {len(cells)} cells")
    origin = np.array(_planar(info.origin))
    return readings.Grid(
        _frame(message), origin, info.resolution, cells.reshape(info.height, info.width)
    )


def _from_grid(grid: readings.Grid, _settings: Any) -> OccupancyGrid:
    message = OccupancyGrid(data=array.array("b", grid.cells.tobytes()))
    message.header.frame_id, info = grid.frame, message.info
    (info.height, info.width), info.resolution = grid.cells.shape, grid.resolution
    _fill(info.origin, *grid.origin.tolist())
    return message


def _from_sighting(sighting: readings.Sighting, _settings: Any) -> ObstacleArray:
    message = ObstacleArray(gone=list(sighting.gone))
    message.header.frame_id = sighting.frame
    for name, track in sighting.tracks.items():
        polytopes = list(zip(track.normals, track.offsets, strict=True))
        message.obstacles.append(
            predicted_obstacle(name, polytopes, track.time_step, velocity=track.velocity)
        )
    return message


def to_goal(message: Path) -> readings.Goal:
    return readings.Goal(_frame(message), np.ravel([_planar(one.pose) for one in message.poses]))


def to_path(frame: str, poses: Array) -> Path:
    message = Path(poses=[PoseStamped() for _ in poses])
    message.header.frame_id = frame
    for stamped, pose in zip(message.poses, poses.tolist(), strict=True):
        _fill(stamped.pose, *pose)
    return message


def _from_goal(goal: readings.Goal, _settings: Any) -> Path:
    return to_path(goal.frame, goal.poses.reshape(-1, 3))


def input_topics() -> list[Topic]:
    """Those whose message package is not installed are left out."""
    topics = [
        Topic(readings.ODOMETRY, Odometry, _to_odometry, _from_odometry),
        Topic(readings.SCAN, LaserScan, _to_scan, _from_scan),
        Topic(readings.GRID, OccupancyGrid, _to_grid, _from_grid, bulky=True),
        Topic(readings.OBSTACLES, ObstacleArray, to_sighting, _from_sighting, bulky=True),
        Topic(readings.PATH, Path, to_goal, _from_goal, bulky=True),
        Topic(
            readings.PATH_GOAL,
            PathGoal,
            lambda m: readings.Goal(_frame(m), np.array(m.poses), m.id),
            bulky=True,
        ),
        Topic(readings.MAX_SPEED, Float64, lambda m: readings.SpeedLimit(m.data)),
        *tf_topics(),
    ]
    if readings.has_nav2():
        kind = import_module("nav2_msgs.msg").SpeedLimit
        topics.append(
            Topic(
                readings.SPEED_LIMIT,
                kind,
                lambda m: readings.SpeedLimit(m.speed_limit, m.percentage),
            )
        )
    return topics
