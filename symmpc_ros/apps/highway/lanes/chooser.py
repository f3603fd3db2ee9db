"""Which gap to make for. One is searched in a tick, so that a tick's work is bounded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.lanes.gaps import Gaps, is_ahead
from symmpc_ros.apps.highway.lanes.search import STEPS, LanePlan, LaneSearch
from symmpc_ros.apps.highway.road import Lanes
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import Track
from symmpc_ros.core.checks import Array

_PASSED_AT_ONCE = 3
# Another gap must be this much better, or it would waver between the two.
_LOYALTY, _LEAST_GAIN = 0.8, 10.0
_HASTE, _LAST_RESORT = 300.0, 1e6


class Motive(NamedTuple):
    lane: int
    urgency: float
    """The cost of each step that it stays."""
    must: bool = False


class Option(NamedTuple):
    motive: Motive
    behind: Track | None
    """The vehicle that will be just behind it in the end."""
    in_haste: bool = False
    """The quickest way out of the oncoming lane, if none is early enough."""


class Choice(NamedTuple):
    option: Option
    plan: LanePlan
    time: float
    times: Array
    helper: int
    """The number of the vehicle that is asked to open the gap."""

    def speeds(self, times: Array) -> Array:
        return np.asarray(np.interp(times - self.time, self.times, self.plan.speeds))


class Chooser:
    def __init__(
        self, settings: HighwayVehicleSettings, gaps: Gaps, searches: Sequence[LaneSearch]
    ) -> None:
        self._settings, self._gaps, self._searches = settings, gaps, searches
        self._lanes, self._turn = Lanes(settings), 0
        self._times: Array = searches[0].step * np.arange(STEPS + 1, dtype=float)
        self._best: Choice | None = None
        self._tried, self._is_settled = set[Option](), False

    def choose(
        self, now: float, ego: Ego, lane: int, motives: Sequence[Motive], wanted: float
    ) -> Choice | None:
        """None until each option has had its turn. Then every second search is of the choice."""
        options = [option for motive in motives for option in self._options(motive, ego, lane)]
        if self._best and self._best.option not in options:
            self.forget()
        held, self._turn = self._best, self._turn + 1
        untried = [option for option in options if option not in self._tried]
        others = [option for option in untried if not held or option != held.option]
        if held and self._is_settled and (self._turn % 2 or not others):
            self._best = self._search(held.option, now, ego, lane, wanted)
        elif others:
            self._tried.add(others[0])
            found = self._search(others[0], now, ego, lane, wanted)
            bar = _LOYALTY * held.plan.cost - _LEAST_GAIN if held and self._is_settled else None
            if found and (not held or found.plan.cost < (held.plan.cost if bar is None else bar)):
                self._best = found
        is_round_over = all(o in self._tried or (held and o == held.option) for o in options)
        self._is_settled = self._best is not None and (self._is_settled or is_round_over)
        if is_round_over:
            self._tried.clear()
        return self._best if self._is_settled else None

    def forget(self) -> None:
        self._best, self._tried, self._is_settled = None, set(), False

    def _options(self, motive: Motive, ego: Ego, lane: int) -> list[Option]:
        if self._lanes.is_oncoming(motive.lane):
            ahead = [track for track in self._gaps.occupants(lane) if is_ahead(track, ego)]
            return [Option(motive, track) for track in ahead[:_PASSED_AT_ONCE]]
        behind = [None, *self._gaps.occupants(motive.lane)]
        beside = sum(not is_ahead(track, ego) for track in behind if track)
        if not motive.must:
            return [Option(motive, behind[beside])]
        near = behind[max(beside - 2, 0) : beside + _PASSED_AT_ONCE + 1]
        is_short = self._lanes.is_oncoming(lane) and (not self._best or self._best.option.in_haste)
        hastes = (False, True)[: 1 + is_short]
        return [Option(motive, track, haste) for haste in hastes for track in near]

    def _search(
        self, option: Option, now: float, ego: Ego, lane: int, wanted: float
    ) -> Choice | None:
        gaps, motive, helper = self._gaps, option.motive, 0
        own, others = gaps.occupants(lane), gaps.occupants(motive.lane)
        home = gaps.bounds(lane, [], [track for track in own if is_ahead(track, ego)])
        if option.in_haste:
            home = home._replace(stop=home.stop + 1e3, ahead=home.ahead + 1e3)
        if passes := self._lanes.is_oncoming(motive.lane):
            split, back = sum(not is_ahead(track, ego) for track in others), _after(own, option)
            bounds = [
                home,
                gaps.bounds(motive.lane, others[:split], others[split:]),
                gaps.bounds(lane, own[:back], own[back:]),
            ]
        else:
            said = option.behind and option.behind.said(now, self._settings.radio_timeout)
            helper, split = said.vehicle if said and motive.must else 0, _after(others, option)
            asked = option.behind if helper else None
            behind = [] if asked and gaps.has_promised(asked, now) else others[:split]
            bounds = [home, gaps.bounds(motive.lane, behind, others[split:], asked)]
        urgency = _HASTE if option.in_haste else motive.urgency
        plan = self._searches[passes].solve(bounds, ego.speed, wanted, urgency, must=motive.must)
        if plan is None or plan.start == STEPS:
            return None
        plan = plan._replace(cost=plan.cost + option.in_haste * _LAST_RESORT)
        return Choice(option, plan, now, self._times, helper)


def _after(tracks: list[Track], option: Option) -> int:
    return tracks.index(option.behind) + 1 if option.behind else 0
