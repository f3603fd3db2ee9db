"""All obstacles, from the inputs that `sources` names."""

import math

import numpy as np

from symmpc_ros.apps.follower.motion import Motion
from symmpc_ros.apps.follower.planar import Array, composed, flattened, wrapped
from symmpc_ros.apps.follower.readings import GRID, OBSTACLES, SCAN, Scan
from symmpc_ros.apps.follower.scene.grid import MAP, add_cells
from symmpc_ros.apps.follower.scene.laser import Sightings, add_sightings, take_scan
from symmpc_ros.apps.follower.scene.points import MOST_POINTS, Points, sort_points
from symmpc_ros.apps.follower.scene.tracker import Tracker
from symmpc_ros.apps.follower.scene.view import Survey
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.control import Frames, Observation, Sample
from symmpc_ros.errors import InputError

_LEVEL = 0.9
_LONGEST_SIGHT = 40.0


class FrameError(InputError):
    """tf cannot place something."""


def transform_of(frames: Frames, frame: str, now: float, target: str = "") -> Array:
    """The newest, (4, 4). A frame with no name is the odometry's."""
    try:
        return frames.pose(frame or frames.home, None, now, target)
    except InputError as error:
        raise FrameError(str(error)) from None


class Surroundings:
    def __init__(self, settings: FollowerSettings) -> None:
        self._settings, self._outline = settings, settings.outline
        stopping = settings.top_speed * (
            settings.dead_time + 2 * settings.lag + settings.braking_time
        )
        planned = min(settings.top_speed * settings.horizon, _LONGEST_SIGHT)
        reach = float(np.hypot(*self._outline.T).max()) + settings.margin
        self._distance = max(2 * settings.search_range, planned, stopping) + reach + 0.5
        self.points, self._seen = Points.within(self._distance), Sightings.within(self._distance)
        self.tracker = Tracker(settings)
        self.reset()

    def reset(self) -> None:
        self._seen.count, self._taken = 0, dict[str, Sample]()
        self.points.seen.reaches[:], self._survey = 0.0, Survey()
        self._view: tuple[float, float] | None = None
        self.sight = math.inf
        """How far ahead of the footprint the laser can see."""
        self.tracker.reset()

    def update(self, observation: Observation, frames: Frames, motion: Motion) -> None:
        settings, now, pose = self._settings, observation.time, motion.odometry.pose
        latest, points = observation.latest, self.points
        if SCAN in latest and self._taken.get(SCAN) is not latest[SCAN]:
            self._take_scan(latest[SCAN], frames, motion, now)
            self._taken[SCAN] = latest[SCAN]
        if OBSTACLES in latest:
            heard = [sample for sample in observation.samples if sample.input == OBSTACLES]
            for sample in heard[-4:] or [latest[OBSTACLES]] * (OBSTACLES not in self._taken):
                transform = self._at_stamp(sample, frames, motion, now)
                self.tracker.take(sample.value, sample.time, transform, pose)
                self._taken[OBSTACLES] = sample
            self.tracker.place(now)
        points.count = 0
        add_sightings(points, self._seen, self.tracker.movers)
        if "grid" in settings.sources:
            if GRID not in latest:
                raise InputError(f"no message on {GRID} yet")
            grid = latest[GRID].value
            origin = composed(flattened(transform_of(frames, grid.frame, now)), grid.origin)
            add_cells(
                points, grid.cells, origin, float(grid.resolution), settings.occupied_from,
                not settings.unknown_is_free, pose[0], pose[1], self._distance,
            )  # fmt: skip
        if points.count > MOST_POINTS:
            raise InputError(f"the obstacles near the robot have over {MOST_POINTS} edge points")
        sort_points(points, pose[0], pose[1])

    def is_blind_toward(self, angle: float) -> bool:
        """Whether the laser is all that guards this direction of the robot, and cannot see it."""
        if self._view is None or "grid" in self._settings.sources:
            return False
        return abs(wrapped(angle - self._view[0])) > self._view[1]

    def may_reverse_along(self, line: Array) -> bool:
        """Whether the robot will see what is on these points, or has seen it."""
        return not self.is_blind_toward(math.pi) or self._survey.has_seen(line)

    def name(self, culprit: int) -> str:
        """Of a point of `points.sorted`; or, as −2 − index, of a piece of the movers."""
        if culprit < -1:
            return f"the obstacle '{self.tracker.names[-2 - culprit]}'"
        x, y, _, source = self.points.sorted[culprit]
        seen = "an occupied or unknown cell of the map" if source == MAP else "what the laser sees"
        return f"{seen} at ({x:.1f}, {y:.1f})"

    def _at_stamp(self, sample: Sample, frames: Frames, motion: Motion, now: float) -> Array:
        """From a sample's frame. One on the robot has moved on since the stamp."""
        frame, base = sample.value.frame.lstrip("/"), motion.odometry.child_frame
        if not frame or frame == frames.home or not frames.is_under(frame, base):
            return transform_of(frames, frame, now)
        mount = transform_of(frames, frame, now, base)
        return np.asarray(_lifted(motion.pose_at(sample.time)) @ mount)

    def _take_scan(self, sample: Sample, frames: Frames, motion: Motion, now: float) -> None:
        scan: Scan = sample.value
        frame, base = scan.frame.lstrip("/"), motion.odometry.child_frame
        if self._settings.laser_pose and (frame == base or not frames.is_under(frame, base)):
            whole = _lifted(np.array(self._settings.laser_pose))
        elif frames.is_under(frame, base):
            whole = transform_of(frames, frame, now, base)
        else:
            raise FrameError(
                f"tf does not put the laser's frame '{frame}' on '{base}'; set laser_pose"
            )
        if abs(whole[2, 2]) < _LEVEL:
            raise InputError("the laser is tilted, so its scan does not show the floor plan")
        mount, beams = np.ascontiguousarray(whole[:2, [0, 1, 3]]), len(scan.ranges)
        start = motion.pose_at(sample.time)
        change = motion.pose_at(sample.time + scan.beam_time * beams) - start
        change[2] = wrapped(change[2])
        numbers = np.array([scan.first_angle, scan.angle_step, scan.shortest, scan.longest], float)
        robot = np.array([start, change / beams])
        take_scan(self._seen, self.points.seen, scan.ranges, numbers, mount, robot, self._outline)
        self._survey.note(self.points.seen, start[2])
        middle = scan.first_angle + scan.angle_step * (beams - 1) / 2
        x, y = mount[:, :2] @ [math.cos(middle), math.sin(middle)]
        self._view = math.atan2(y, x), abs(scan.angle_step) * (beams + 1) / 2
        self.sight = scan.longest - float(np.hypot(*(self._outline - mount[:, 2]).T).max())


def _lifted(pose: Array) -> Array:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return np.array([[cos, -sin, 0, pose[0]], [sin, cos, 0, pose[1]], [0, 0, 1, 0], [0, 0, 0, 1]])
