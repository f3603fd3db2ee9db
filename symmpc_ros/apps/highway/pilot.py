"""One tick of a vehicle: look, listen, choose a lane, plan, keep a way to stop, steer and tell."""

import math
from collections.abc import Sequence

import numpy as np

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.lanes.driver import LaneDriver
from symmpc_ros.apps.highway.lanes.gaps import is_ahead
from symmpc_ros.apps.highway.lanes.search import LaneSearch
from symmpc_ros.apps.highway.lanes.steering import Steering
from symmpc_ros.apps.highway.membership import Membership
from symmpc_ros.apps.highway.orders import Orders
from symmpc_ros.apps.highway.planner.cruise import Cruise
from symmpc_ros.apps.highway.planner.pace import Pace
from symmpc_ros.apps.highway.planner.planner import TIMES, Planner
from symmpc_ros.apps.highway.planner.spacing import Spacing
from symmpc_ros.apps.highway.radio.listener import Listener
from symmpc_ros.apps.highway.radio.speaker import Speaker
from symmpc_ros.apps.highway.readings import RADIO
from symmpc_ros.apps.highway.safety.guard import Guard
from symmpc_ros.apps.highway.safety.layer import SafetyLayer
from symmpc_ros.apps.highway.scene import Scene
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import Track, Tracks
from symmpc_ros.control import Observation, Plan, Prediction
from symmpc_ros.core.checks import Array

_MOST_ROWS = 4


class Pilot:
    """All that a vehicle remembers. Its solvers and its orders outlast it."""

    def __init__(
        self, settings: HighwayVehicleSettings, cruise: Cruise, searches: Sequence[LaneSearch],
        orders: Orders, now: float,
    ) -> None:  # fmt: skip
        self._settings, self._guard = settings, (guard := Guard(settings))
        self._tracks, self._orders = Tracks(settings), orders
        self._listener = Listener(settings, settings.slot_at(now))
        self._speaker = Speaker(settings, guard.hardest)
        self._membership = Membership(settings, guard)
        self._driver, self._steering = LaneDriver(settings, guard, searches), Steering(settings)
        self._pace, self._spacing = Pace(settings, guard), Spacing(settings, guard)
        self._planner = Planner(settings, cruise, self._spacing)
        self._safety = SafetyLayer(settings, guard)

    def tick(self, observation: Observation, ego: Ego) -> Plan:
        now, planner = observation.time, self._planner
        tracks = self._perceive(observation, ego)
        self._orders.take(observation, ego, tracks, self._driver)
        scene, wanted = self._take_place(observation, ego, tracks)
        published = self._speaker.arbiter.published(now, TIMES)
        plan = self._plan(scene, wanted, published)
        planned = planner.commands(plan, min(self._settings.plan_ticks + 1, _MOST_ROWS))
        cuts = self._safety.cuts
        commands = self._safety.limit(scene, planned, self._membership.promised)
        active = ["room to stop"] * (self._safety.cuts > cuts)
        rows = self._with_steering(scene, commands)
        messages = self._tell(scene, planner.after_cut(plan, commands[0]), published, rows[0])
        warning = "; ".join(filter(None, self._warnings(now)))
        return Plan(
            np.array(rows),
            signals=self._signals(scene),
            messages=messages,
            warning=warning,
            prediction=lambda: Prediction(TIMES, {"acceleration": plan}, active),
        )

    def _perceive(self, observation: Observation, ego: Ego) -> list[Track]:
        now, sent, arbiter = observation.time, observation.sent, self._speaker.arbiter
        self._guard.update(now, sent, ego)
        self._planner.begin(now, sent, ego)
        if sent:
            self._steering.learn(now, ego, float(sent[-1].value[2]))
        self._driver.settle(ego)
        tracks = self._tracks.update(observation.latest[self._settings.sensor], ego)
        heard = self._listener.hear([s for s in observation.samples if s.input == RADIO], now, ego)
        self._listener.match(heard, arbiter.bid, tracks, ego)
        arbiter.settle(heard, went_out=self._speaker.went_out(sent))
        return tracks

    def _take_place(
        self, observation: Observation, ego: Ego, tracks: list[Track]
    ) -> tuple[Scene, float]:
        """In a platoon and in a lane. Returns its speed on a free road too."""
        now, orders = observation.time, self._orders
        membership, driver = self._membership, self._driver
        ahead, is_driven = [t for t in tracks if is_ahead(t, ego)], orders.pedals is not None
        # To stop in the oncoming lane would be worse than to stop late.
        goal = None if driver.is_exposed else orders.goal(ego)
        seen_at, front = observation.latest[self._settings.sensor].time, driver.front_of(ahead)
        scene = Scene(now, ego, seen_at, front, (), goal, driver.ramp_end(ego))
        membership.follow(now, front, ego, joins=orders.joins and not is_driven)
        membership.make_room(
            now, tracks, ego, driver.asks, is_able=not (is_driven or driver.crossing)
        )
        wanted = self._pace.wanted(orders, membership.followed, driver)
        is_free = not (membership.followed or is_driven or membership.guest or orders.stops)
        driver.update(
            now, ego, tracks, scene.lines, self._pace.in_curves(ego, wanted), is_free=is_free
        )
        return scene._replace(in_the_way=[t for t in ahead if driver.is_in_the_way(t, ego)]), wanted

    def _plan(self, scene: Scene, wanted: float, published: Array) -> Array:
        driver, membership, orders = self._driver, self._membership, self._orders
        self._spacing.update(scene, membership, driver, self._planner.drive.command)
        by_person = None
        if orders.pedals is not None:
            by_person = self._planner.by_person(
                self._pace.pedals_for_curves(scene.ego, orders.pedals)
            )
            if not orders.stops:
                return by_person
        caps = self._pace.caps(scene, wanted, driver.choice)
        lines = [*scene.lines, *driver.waiting_line(scene.ego)]
        plan = self._planner.plan(wanted, caps, lines, published, self._listener.follower)
        return plan if by_person is None else np.asarray(np.minimum(plan, by_person))

    def _with_steering(self, scene: Scene, commands: list[float]) -> list[list[float]]:
        settings, ego, line = self._settings, scene.ego, self._driver.line
        angles = [0.0] * len(commands)
        if settings.uses_path and line:
            angles = self._steering.angles(scene.now, ego, line, len(commands))
        rows, later = [], scene.now - ego.time
        for command, angle in zip(commands, angles, strict=True):
            later += settings.period
            rows.append([command, max(ego.speed + command * later, 0.0), angle])
        return rows

    def _tell(
        self, scene: Scene, plan: Array, published: Array, command: list[float]
    ) -> dict[str, object]:
        followed, standing = self._membership.followed, self._membership.standing()
        standing |= {"asks": self._driver.asks, "is_open": self._orders.is_open}
        gain = self._planner.cruise.gain(plan, published)
        if not self._speaker.is_due(scene, command, gain, standing):
            return {}
        straggling = self._spacing.wishes[followed].error if followed else 0.0
        beacon = self._speaker.bid(scene, plan, self._planner.speeds(plan), followed, straggling)
        is_cut_off = self._listener.receiver.is_cut_off(self._settings.slot_at(scene.now))
        return {} if is_cut_off else {RADIO: beacon}

    def _warnings(self, now: float) -> list[str]:
        is_deferred = self._orders.stops and self._driver.is_exposed
        parts = (self._planner, self._driver, self._driver.motives, self._orders)
        return [
            *self._safety.warnings,
            *(part.warning for part in parts),
            self._listener.warning(now),
            "it stops once it is out of the oncoming lane" * is_deferred,
        ]

    def _signals(self, scene: Scene) -> dict[str, Array]:
        ego, arbiter, driver = scene.ego, self._speaker.arbiter, self._driver
        gap = ego.way_to(scene.front.rear) if scene.front else math.nan
        counts = arbiter.events, arbiter.bytes, arbiter.emergencies, self._safety.cuts
        standing = self._membership.standing()
        return {
            "motion": np.array([ego.station, ego.offset, ego.speed, gap]),
            "platoon": np.array([standing["leader"], standing["follows"], driver.lane], float),
            "counts": np.array([*counts, driver.changes, driver.aborts], float),
        }
