"""A controller that runs some of the agents. A tick is one exchange of notes.

The plan for a slot is made during the slot before, and applied when its slot begins.
"""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from symmpc_ros.apps.agents.bundle import ESTIMATES, LARGEST, STATE, Bundle, estimates_of
from symmpc_ros.apps.agents.forecast import FORECAST
from symmpc_ros.apps.agents.loading import load_task
from symmpc_ros.apps.agents.planner import Planner
from symmpc_ros.apps.agents.progress import is_report_due, report
from symmpc_ros.apps.agents.settings import HostSettings
from symmpc_ros.control import Controller, Observation, Plan, Sample
from symmpc_ros.control.network import Receiver
from symmpc_ros.control.time_budget import Share, StepBudget
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import Status
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.consensus.link import Note

NO_SLOT = -1


class Host(Controller):
    """Its command is the task's slot, followed by the command of each of its agents."""

    inputs = (STATE,)
    piecewise_constant = True

    def __init__(self, settings: HostSettings) -> None:
        self._number = checks.integer("host", settings.host, 1, settings.hosts)
        self._settings, self._task = settings, load_task(settings)
        self._own = settings.agents_of(self._number)
        self.planners = [Planner(self._task, index, settings) for index in self._own]
        self._agents = [planner.agent for planner in self.planners]
        self._safe = np.concatenate([[NO_SLOT], *(planner.safe for planner in self.planners)])
        linked = {settings.host_of(j) for i in self._own for j in self._task.graph.neighbours(i)}
        self._peers = {estimates_of(h): settings.agents_of(h) for h in linked - {self._number}}
        self.message_inputs = [*sorted(self._peers), *[FORECAST] * self._task.takes_forecasts]
        size = self.planners[0].agent.problem.size
        self._sizes = size, size * (settings.method == "admm"), len(self._task.applied_limits)
        if len(self._task.applied_limits):
            lifetime, most = settings.command_lifetime_ns / 1e9, 2 * settings.period_ns / 1e9
            checks.ordered("with a shared limit, command_lifetime", lifetime, "two periods", most)
        self.reset()

    def describe(self) -> str:
        return f"{self._settings.task}: agents {self._own[0]} to {self._own[-1]}"

    def reset(self) -> None:
        self._origin: int | None = None
        self._forecast_origin: int | None = None
        self._posed = self._committed = self._last_tick = NO_SLOT
        self._strangers: set[str] = set()
        self._receiver: Receiver[Note] | None = None
        self._spoken: list[tuple[int, Note]] = []
        self._warning = self._lacking = ""

    def check(self, sample: Sample) -> None:
        if sample.input == FORECAST:
            sample.value.check()
            return
        if sample.input != STATE:
            sample.value.check(self._peers[sample.input], *self._sizes)
            return
        states = checks.array(STATE, sample.value, (len(self._own) * self.planners[0].state_size,))
        checks.within(STATE, states, -LARGEST, LARGEST)
        for index, state in zip(self._own, self._rows(states), strict=True):
            self._task.check_state(index, state)

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return self._safe

    def admits(self, command: Array) -> bool:
        return all(map(self._task.admits, self._own, self._rows(command[1:])))

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        settings, budget = (
            self._settings,
            StepBudget(time_limit, iteration_limit).for_solves(Share.SEARCH),
        )
        now = settings.slot_at(observation.time)
        self._receiver = receiver = self._receiver or Receiver(settings, self._number, now)
        bundles = [sample for sample in observation.samples if sample.input in self._peers]
        origin = self._agree_on_origin(now, [] if receiver.is_cut_off(now) else bundles)
        self._pass_on_forecasts(observation, origin)
        arrived = self._spoken + [
            (settings.slot_at(sample.time), note)
            for sample in bundles
            if sample.value.origin == origin
            for note in sample.value.notes
            if note.receiver in self._own
        ]
        slot, place = divmod(now - origin * settings.slot_ticks, settings.slot_ticks)
        self._listen(receiver.take(arrived, now))
        states, detail, signals = self._rows(observation.latest[STATE].value), "", {}
        if slot > self._committed:
            if settings.report_plans and slot == self._posed == 0:
                signals = report(self._agents, final=True)
            detail = self._commit(slot, states)
            if self._agents[0].problem.drawn:
                signals["risk"] = np.array([planner.risk for planner in self.planners])
        # The tick of the commit is left to that, as posing takes time.
        if self._posed <= max(slot, NO_SLOT) and (place or slot < 0):
            self._pose(max(slot + 1, 0), states)
        ticks_left = (self._posed - slot) * settings.slot_ticks - place
        notes = self._advance(ticks_left, budget) if ticks_left > 0 and self._posed >= 0 else []
        self._spoken = [(now, note) for note in notes if note.receiver in self._own]
        spent = settings.lead_ticks + settings.slot_ticks - ticks_left
        if settings.report_plans and slot < 0 <= self._posed and is_report_due(spent):
            signals = report(self._agents, final=False)
        outgoing = Bundle(origin, [note for note in notes if note.receiver not in self._own])
        return Plan(
            self._commands(slot, place),
            Status.TIME_LIMIT if budget.cut else Status.FEASIBLE if detail else Status.SOLVED,
            feasible=True,
            iterations=budget.used,
            detail=detail,
            signals=signals,
            messages={ESTIMATES: outgoing} if self._peers and not receiver.is_cut_off(now) else {},
            warning=self._warning,
        )

    def _pass_on_forecasts(self, observation: Observation, origin: int) -> None:
        """The latest is passed on again, as a new origin makes the task forget."""
        heard = [sample for sample in observation.samples if sample.input == FORECAST]
        if self._forecast_origin != origin:
            self._task.take_forecast(None)
            heard = [observation.latest[FORECAST]] if FORECAST in observation.latest else heard
        self._forecast_origin = origin
        for sample in heard:
            times = sample.value.times + sample.time - origin * self._settings.slot_time
            self._task.take_forecast(sample.value._replace(times=times))

    def _rows(self, values: Array) -> Array:
        return np.reshape(values, (len(self._own), -1))

    def _first_origin(self, now: int) -> int:
        settings = self._settings
        given = round(settings.start_time / settings.slot_time)
        return given or math.ceil((now + settings.lead_ticks) / settings.slot_ticks)

    def _agree_on_origin(self, now: int, bundles: list[Sample]) -> int:
        """Until its first slot a host takes the earliest, to find its place after a restart."""
        settings, origin = self._settings, self._origin
        recent = [s for s in bundles if now - settings.slot_at(s.time) < settings.patience]
        # A clock that was set only after the start leaves an origin that means nothing.
        if origin is None or (self._committed < 0 and now - self._last_tick > settings.lead_ticks):
            origin, self._committed = self._first_origin(now), NO_SLOT
        if self._committed < 0 and not settings.start_time:
            origin = min([origin, *(sample.value.origin for sample in recent)])
        self._strangers |= {sample.input for sample in recent if sample.value.origin != origin}
        self._last_tick = now
        if origin != self._origin:
            self._origin, self._since, self._turn = origin, now, 0
            self._posed = self._committed = NO_SLOT
            self._spoken = []
            for planner in self.planners:
                planner.reset()
        return origin

    def _knows_its_shares(self, slot: int) -> bool:
        """A host that started after the giving began may have forgotten what it gave."""
        assert self._origin is not None
        ticks = self._settings.slot_ticks
        began = (self._origin + slot) * ticks - ticks // 2
        return self._since <= began or not len(self._task.applied_limits)

    def _commit(self, slot: int, states: Array) -> str:
        usable = self._posed == slot and self._knows_its_shares(slot)
        causes = [
            planner.commit(slot, state, usable=usable)
            for planner, state in zip(self.planners, states, strict=True)
        ]
        self._warning = "; ".join([p.warning for p in self.planners if p.warning][:3])
        if self._lacking:
            causes, self._warning = [], f"no plan for this slot, for lack of {self._lacking}"
        if self._committed >= 0:
            causes += [f"{name} has another start time" for name in sorted(self._strangers)]
        self._committed, self._slot_states, self._strangers = slot, states, set()
        return "; ".join(list(filter(None, causes))[:3])

    def _pose(self, slot: int, states: Array) -> None:
        self._lacking = self._task.lacks(slot)
        if self._lacking:
            return
        for planner, state in zip(
            self.planners, self._slot_states if slot else states, strict=True
        ):
            planner.pose(slot, state, ahead=slot > 0)
        self._posed = slot

    def _listen(self, due: list[Note]) -> None:
        inboxes: defaultdict[int, list[Note]] = defaultdict(list)
        for note in due:
            inboxes[note.receiver].append(note)
        for agent in self._agents:
            agent.listen(inboxes[agent.index])

    def _advance(self, ticks_left: int, budget: Budget) -> list[Note]:
        agents = self._agents
        # Those that time does not reach go first at the next tick.
        for agent in agents[self._turn :] + agents[: self._turn]:
            budget.cut = budget.is_spent()
            if budget.cut:
                break
            agent.advance(wait=agent.advanced or ticks_left > 1)
            budget.used += 1
        self._turn = (self._turn + budget.used) % len(agents)
        if ticks_left <= self._settings.slot_ticks // 2 and self._knows_its_shares(self._posed):
            for agent in agents:
                agent.give_shares()
        return [note for agent in agents for note in agent.speak()]

    def _commands(self, slot: int, place: int) -> Array:
        """No row reaches into the next slot, whose shares are others."""
        if slot < 0:
            return self._safe[None]
        rows = min(self._settings.slot_ticks - place, self._settings.plan_ticks + 1)
        commands = np.tile(np.concatenate([[slot], *(p.command for p in self.planners)]), (rows, 1))
        if not place:
            commands[0, 1:] = np.concatenate([planner.handover for planner in self.planners])
        return commands
