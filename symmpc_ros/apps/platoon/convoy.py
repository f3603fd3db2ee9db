"""How the vehicles find that all are there, and share the leader's latest mission."""

import math

from symmpc_ros.apps.platoon.radio import Broadcast
from symmpc_ros.apps.platoon.route import Leg, Mission, Route
from symmpc_ros.apps.platoon.settings import VehicleSettings
from symmpc_ros.solvers import ArbitratedAgent

_LONGEST_WAIT = 8


class Convoy:
    """`joined` passes from the tail to the leader, and each mission back down."""

    def __init__(self, settings: VehicleSettings, route: Route, agent: ArbitratedAgent) -> None:
        self._settings, self._route, self._agent = settings, route, agent
        self.mission: Mission | None = None
        self.joined = False
        self.resumed = False
        """Whether this node took up a plan from before a restart."""
        self.goal: float | None = None
        """One from the topic, which the leader has yet to issue."""
        self._asked: float | None = None
        self.warning = ""
        self._latest: dict[int, Broadcast] = {}
        self._leg: Leg | None = None

    def update(self, slot: int, heard: list[Broadcast], *, feasible: bool) -> None:
        agent, before = self._agent, (self.mission, self.joined)
        for broadcast in heard:
            sender, known = broadcast.message.sender, self._latest.get(broadcast.message.sender)
            if known is None or broadcast.message.slot > known.message.slot:
                self._latest[sender] = broadcast
            if broadcast.mission and broadcast.mission.number > _number(self.mission):
                self.mission = broadcast.mission
        behind, neighbours = self._latest.get(agent.index - 1), agent.ledger.neighbours
        ready = feasible and all(agent.ledger.views[j].complete for j in neighbours)
        self.joined = bool(self.mission) or (
            ready and (not agent.index or bool(behind and behind.joined))
        )
        if agent.index == agent.graph.size - 1 and self.joined:
            self._issue(slot)
        changed = before[0] is not self.mission or before[1] != self.joined
        agent.outbox.ask(filter(self._lags, neighbours), at_once=changed)
        if self.mission:
            end = self._route.leg_end(self.mission, slot // agent.slots, self._settings.horizon)
            course = self._leg.course if self._leg else None
            if not (course and course.mission is self.mission):
                speed = float(
                    agent.following.state(max(self.mission.start, slot // agent.slots))[1]
                )
                course = self._route.course(self.mission, course, speed, self._settings.horizon)
            if not (self._leg and self._leg.course is course and self._leg.end == end):
                agent.target = self._leg = Leg(course, end, self._settings.step_time)

    def _lags(self, neighbour: int) -> bool:
        if (known := self._latest.get(neighbour)) is None:
            return True
        unaware = neighbour > self._agent.index and self.joined and not known.joined
        return unaware or _number(known.mission) != _number(self.mission)

    def _issue(self, slot: int) -> None:
        settings, mission, goal, self.goal = self._settings, self.mission, self.goal, None
        if mission and goal in (None, mission.goal, self._asked):
            return
        # Both the mission and the new plans pass one vehicle in a slot. If the goal is short of the
        # present one, the plans begin at the tail.
        from_the_tail = goal is not None and goal < self._agent.following.plan.rest[0]
        passing = min(settings.vehicles * (1 + from_the_tail) // settings.slots, _LONGEST_WAIT)
        start = slot // settings.slots + 1 + settings.lead + (not mission) + passing
        plan = self._agent.following
        origin = float((plan.state(start) if mission else plan.plan.rest)[0])
        if goal is None and self.resumed:
            goal = origin  # All have restarted, and how much of the way is left is lost.
        elif goal is None:
            goal = math.nan if settings.speed_profile else origin + settings.distance
        else:
            speed = float(plan.state(start)[1]) if mission else 0.0
            self._asked, goal = goal, self._route.within_reach(origin, speed, goal)
            self.warning = (
                ""
                if goal == self._asked
                else (
                    f"the goal at {self._asked:g} m cannot be reached without reversing, "
                    f"so the platoon stops at {goal:.1f} m"
                )
            )
        self.mission = Mission(slot + 1, start, origin, goal)


def _number(mission: Mission | None) -> int:
    return mission.number if mission else 0
