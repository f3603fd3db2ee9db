"""SUMO as the traffic. It drives the others and counts collisions; ours are placed in it."""

import math
from collections.abc import Sequence

import numpy as np

from symmpc_ros.apps.highway.sim.bodies import COLUMNS
from symmpc_ros.apps.highway.sim.settings import HighwaySimulatorSettings
from symmpc_ros.apps.highway.sim.traffic import FIRST_ID, Place
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_libsumo

_OURS = "symmpc"
# Held to its route, a vehicle in the oncoming lane would be off the road, and hit nothing.
_EXACTLY_ON_THE_NEAREST_LANE = 2
# Those that are this near when ours appear would have had no chance to make room.
_CLEARING = 60.0
_PATH_STEP = 25.0


class SumoTraffic:
    """libsumo runs one simulation in a process, so a new one of these ends the last."""

    def __init__(self, settings: HighwaySimulatorSettings) -> None:
        self._sumo = sumo = import_libsumo()
        self._settings, self._step = settings, settings.period / settings.samples_in_force
        options = {
            "configuration-file": settings.sumo_config, "step-length": self._step,
            "seed": settings.seed % 2**31, "collision.action": "warn", "collision.mingap-factor": 0,
            "no-step-log": "true", "no-warnings": "true", "time-to-teleport": -1,
        }  # fmt: skip
        try:
            if sumo.isLoaded():
                sumo.close()
            sumo.start(["sumo", *(f"--{name}={value}" for name, value in options.items())])
            self.points = self._path()
            sumo.route.add(_OURS, list(settings.sumo_route))
            if settings.sumo_warm_up:
                sumo.simulationStep(sumo.simulation.getTime() + settings.sumo_warm_up)
        except (sumo.TraCIException, sumo.FatalTraCIError) as error:
            raise InputError(f"SUMO cannot run {settings.sumo_config}: {error}") from None
        self._steps, self._others = 0, np.zeros((0, COLUMNS))
        self._known: dict[str, tuple[int, float, float]] = {}
        """Each other vehicle's id, length and width."""
        self.collisions = 0
        self.crashes: dict[frozenset[str], str] = {}
        """For each pair with one of ours in it: whom SUMO names as the collider."""

    def enter(self, bodies: Array, places: Sequence[Place]) -> Array:
        sumo = self._sumo
        for name in sumo.vehicle.getIDList():
            if np.hypot(*(bodies[:, 1:3] - sumo.vehicle.getPosition(name)).T).min() < _CLEARING:
                sumo.vehicle.remove(name)
        for number, place in enumerate(places, 1):
            assert place.build is not None
            sumo.vehicletype.copy("DEFAULT_VEHTYPE", name := f"{_OURS}_{number}")
            for setting, value in {
                "Length": place.length, "Width": place.width, "MaxSpeed": 100,
                "EmergencyDecel": 15, "Decel": place.build.braking,
                "ApparentDecel": place.build.braking,
            }.items():  # fmt: skip
                getattr(sumo.vehicletype, f"set{setting}")(name, value)
            sumo.vehicle.add(name, _OURS, name)
            sumo.vehicle.setSpeedMode(name, 0)
            sumo.vehicle.setLaneChangeMode(name, 0)
        return self._take_step(bodies, places)

    def advance(
        self, elapsed: float, seconds: float, bodies: Array, places: Sequence[Place]
    ) -> Array:
        if elapsed >= (self._steps - 0.01) * self._step:
            return self._take_step(bodies, places)
        # Between SUMO's steps.
        self._others[:, 1:3] += seconds * self._others[:, 3:5]
        return self._others

    def _take_step(self, bodies: Array, places: Sequence[Place]) -> Array:
        """SUMO's positions are of front bumpers, and its angles run clockwise from north."""
        sumo = self._sumo
        for (number, x, y, _, _, length, _, heading), place in zip(
            bodies.tolist(), places, strict=True
        ):
            name = f"{_OURS}_{number:.0f}"
            front = x + length / 2 * math.cos(heading), y + length / 2 * math.sin(heading)
            sumo.vehicle.setSpeed(name, place.speed)
            sumo.vehicle.moveToXY(
                name, "", -1, *front, 90 - math.degrees(heading), _EXACTLY_ON_THE_NEAREST_LANE
            )
        sumo.simulationStep()
        for crash in sumo.simulation.getCollisions():
            if crash.collider.startswith(_OURS) or crash.victim.startswith(_OURS):
                self.crashes.setdefault(frozenset((crash.collider, crash.victim)), crash.collider)
        self.collisions = len(self.crashes)
        names = [name for name in sumo.vehicle.getIDList() if not name.startswith(_OURS)]
        self._steps, self._others = (
            self._steps + 1,
            np.array([*map(self._body, names)]).reshape(-1, COLUMNS),
        )
        return self._others

    def _body(self, name: str) -> tuple[float, ...]:
        vehicle = self._sumo.vehicle
        if name not in self._known:
            self._known[name] = (
                FIRST_ID + len(self._known),
                vehicle.getLength(name),
                vehicle.getWidth(name),
            )
        (number, length, width), (x, y) = self._known[name], vehicle.getPosition(name)
        heading = math.radians(90 - vehicle.getAngle(name))
        cos, sin, speed = math.cos(heading), math.sin(heading), vehicle.getSpeed(name)
        return (
            number,
            x - length / 2 * cos,
            y - length / 2 * sin,
            speed * cos,
            speed * sin,
            length,
            width,
            heading,
        )

    def _path(self) -> Array:
        """The outermost of the `lanes` that go on, along the route. Any beyond it is the ramp."""
        sumo, lanes, points = self._sumo, self._settings.lanes, []
        for edge in self._settings.sumo_route:
            if (count := sumo.edge.getLaneNumber(edge)) < lanes:
                raise InputError(f"the edge '{edge}' has {count} lanes, and lanes is {lanes}")
            if (
                abs(
                    (width := sumo.lane.getWidth(lane := f"{edge}_{count - lanes}"))
                    - self._settings.lane_width
                )
                > 0.05
            ):
                raise InputError(f"lane_width must be that of SUMO's lane '{lane}', {width:g} m")
            points += sumo.lane.getShape(lane)
        # SUMO's lanes are straight between their points, where a path would curve.
        along = np.r_[0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
        stations = np.linspace(0, along[-1], math.ceil(along[-1] / _PATH_STEP) + 1)
        return np.column_stack([np.interp(stations, along, axis) for axis in np.transpose(points)])
