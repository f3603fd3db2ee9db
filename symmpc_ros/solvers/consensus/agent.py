"""One agent: notes in, a round of its method, notes out. It does no I/O."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.consensus.admm import Admm
from symmpc_ros.solvers.consensus.averaging import DualDecomposition, Proximal, Subgradient
from symmpc_ros.solvers.consensus.graph import CommunicationGraph
from symmpc_ros.solvers.consensus.link import Entry, Link, Note
from symmpc_ros.solvers.consensus.local import LocalFailure, LocalProblem
from symmpc_ros.solvers.consensus.method import NOTHING, Method, Options
from symmpc_ros.solvers.consensus.shares import Shares
from symmpc_ros.solvers.solution import Status, Violation

_METHODS: dict[str, type[Method]] = {
    "admm": Admm,
    "proximal": Proximal,
    "subgradient": Subgradient,
    "dual": DualDecomposition,
}


class ConsensusAgent:
    """At each tick, call `listen`, `advance` and `speak`. The options are those of `Options`.

    A round waits for every neighbour's entry, so a lost or late note can only delay it.
    """

    def __init__(
        self, problem: LocalProblem, graph: CommunicationGraph, index: int, **options: Any
    ) -> None:
        self.index, self._options = (
            checks.integer("index", index, 0, graph.agents - 1),
            Options.of(options),
        )
        _check_fit(problem, self._options.method)
        self._graph, self._local = graph, problem.make_solver()
        self._local.prepare(_METHODS[self._options.method].operation)
        if problem.shared:
            self._local.prepare("prox")
        self._links = {neighbour: Link() for neighbour in graph.neighbours(index)}
        self._active = [graph.neighbours(index, round) for round in range(graph.period)]
        self._rest = graph.crossing_rounds
        self.reset()

    def reset(self) -> None:
        """Forget all but the problem."""
        self._local.reset()
        self.method = _METHODS[self._options.method](
            self._local, self._graph, self.index, self._options
        )
        self._alive, self._begun = set(self._links), False
        for link in self._links.values():
            link.silence = 0
        self.update(self.problem, 0)

    @property
    def problem(self) -> LocalProblem:
        problem: LocalProblem = self._local.problem
        return problem

    @property
    def decision(self) -> Array:
        """It keeps the agent's own constraints from the first round on."""
        return self.method.decision

    @property
    def estimate(self) -> Array:
        """Of the shared variables, or of the shared limits' multipliers."""
        return self.method.estimate

    @property
    def resting(self) -> bool:
        """The stopping rule: no agent that it can reach has moved for a while."""
        return self._calm >= self._rest

    @property
    def heard_neighbours(self) -> set[int]:
        """Those that it has not left out for their silence."""
        return self._alive

    def check_shape(self, problem: LocalProblem) -> None:
        old = self.problem
        alike = type(problem) is type(old) and all(
            getattr(problem, name) == getattr(old, name) for name in ("variables", "shared", "size")
        )
        if not alike:
            raise InputError(f"agent {self.index}: a new problem must have the shape of the last")

    def update(
        self, problem: LocalProblem, plan: int, shift: Callable[[Array], Array] = lambda same: same
    ) -> None:
        """Go on to another problem of the same shape, under a number that all agents give it."""
        self.check_shape(problem)
        self._local.take(problem)
        self.plan, self.round, self._calm, self._shift = plan, 0, 0, shift if self._begun else None
        self.failure: tuple[Status, Violation] | None = None
        """Why its own problem has no answer. It is then silent until the next."""
        self.shares: Shares | None = None
        self.advanced, self._posted = False, False
        for link in self._links.values():
            link.forget()

    def hold_shares(self, rows: Sequence[int], floor: Array) -> None:
        """For this plan, keep account of these rows of the limits. See `Shares`."""
        self.shares = Shares(list(self._links), rows, floor)

    def give_shares(self) -> None:
        """Hand over what the neighbours' decisions count on."""
        if self.shares and self.advanced and not self.failure:
            self.shares.follow(self.method.inflows())

    def listen(self, notes: Iterable[Note]) -> None:
        for each in self._links.values():
            each.silence += 1
        for note in notes:
            link = self._links.get(note.sender)
            if link is None or note.plan != self.plan:
                continue
            if self.shares:
                self.shares.hear(note.sender, note.granted)
            if link.take(note):
                self._react(link.heard[-1])
        patience = self._options.patience
        alive = {neighbour for neighbour, link in self._links.items() if link.silence < patience}
        if alive != self._alive:
            self._alive = alive
            self._wake(self.round + self.resting)

    def advance(self, *, wait: bool = True) -> bool:
        """Take a round if all is there for it, or else without `wait`. Says whether it worked."""
        if self.failure or self.resting:
            return False
        try:
            if not self._posted:
                self._begin()
                if wait:
                    return True
            return self._take_round(wait)
        except LocalFailure as failure:
            name = f"agent {self.index}: {failure.violation.constraint}"
            self.failure = failure.status, replace(failure.violation, constraint=name)
            return True

    def speak(self) -> list[Note]:
        if self.failure:
            return []
        shares = self.shares
        return [
            Note(
                self.index, neighbour, self.plan, link.latest_round,
                shares.given_to(neighbour) if shares else NOTHING, link.unacknowledged(),
            )
            for neighbour, link in self._links.items()
        ]  # fmt: skip

    def _begin(self) -> None:
        self.method.begin(self._shift)
        self._begun = self._posted = True
        self._post(self._links if self.round else self._active[0])

    def _take_round(self, wait: bool) -> bool:
        heard = {}
        for neighbour in self._active[self.round % len(self._active)]:
            if neighbour in self._alive:
                entry = self._links[neighbour].entry_for(self.round, self._rest)
                if entry is not None:
                    heard[neighbour] = entry
                elif wait:
                    return False
        residual = max(self.method.advance(self.round, heard, self._alive), self._local.inexactness)
        least = min([self._calm, *(entry.calm for entry in heard.values())])
        self._calm = least + 1 if residual <= self._options.tolerance else 0
        self.round, self.advanced = self.round + 1, True
        self._post(self._links if self.resting else self._active[self.round % len(self._active)])
        return True

    def _react(self, entry: Entry) -> None:
        """To a neighbour that has gone on alone, or that has begun to move again."""
        if self.resting:
            if not entry.calm:
                self._wake(max(entry.round, self.round + 1))
        elif entry.round > self.round + len(self._active) and entry.calm < self._rest:
            self._wake(entry.round)

    def _wake(self, round: int) -> None:
        jumps, self.round, self._calm = round > self.round, round, 0
        if jumps and self._posted:
            self._post(self._links)

    def _post(self, neighbours: Iterable[int]) -> None:
        for neighbour in neighbours:
            weight, multiplier = self.method.offer(self.round, neighbour)
            entry = Entry(self.round, self._calm, weight, self.method.estimate, multiplier)
            self._links[neighbour].posted.append(entry)


def _check_fit(problem: LocalProblem, method: str) -> None:
    if not isinstance(problem, LocalProblem):
        raise InputError(
            f"a problem must be a LocalQp or LocalProgram, got {type(problem).__name__}"
        )
    if method == "dual" and problem.shared:
        raise InputError("method 'dual' is for shared limits; use 'admm' or 'proximal'")
    if method in ("proximal", "subgradient") and not problem.shared:
        raise InputError(f"method '{method}' is for shared variables; use 'admm' or 'dual'")
    if method == "subgradient" and problem.shared < problem.variables:
        raise InputError("method 'subgradient' cannot have private variables; use 'proximal'")
