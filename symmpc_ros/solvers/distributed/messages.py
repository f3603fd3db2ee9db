"""What agents tell each other. Time is counted in slots, of which each step has several."""

import math
from dataclasses import dataclass

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.distributed.graph import CouplingGraph
from symmpc_ros.solvers.qp.problem import Indices


@dataclass(frozen=True, eq=False)
class SharedPlan:
    """One subsystem's inputs from some step on. After them, its terminal law brings it to rest."""

    owner: int
    version: int
    """Unique, and higher for a later plan."""
    step: int
    due: int
    """The first step whose input is new. If it is not followed by then, it never will be."""
    alone: bool
    """Made by its owner alone, and not in an event."""
    state: Array
    inputs: Array
    modes: Indices
    rest: Array


@dataclass(frozen=True, eq=False)
class Message:
    """Each one says where its sender stands, so any may be lost and only the latest counts."""

    sender: int
    slot: int
    following: int
    """The version of the plan that it follows."""
    newest: int
    """The highest version of its own plans that it has seen. It will never take up a lower one."""
    wants: bool
    """Whether it may yet switch to the newest."""
    acknowledged: tuple[int, ...]
    """For each of its neighbours, in order: the highest version that it reckons with."""
    asks: tuple[int, ...] = ()
    """The agents that should answer."""
    lacks: tuple[int, ...] = ()
    """The owners of plans that it needs again."""
    bid: float = 0.0
    """The gain that it offers in this slot; 0 for none."""
    plans: tuple[SharedPlan, ...] = ()

    @property
    def live_versions(self) -> set[int]:
        return {self.following, self.newest} if self.wants else {self.following}


def check_message(graph: CouplingGraph, message: Message, slots: int, longest: int) -> None:
    """Refuse what no agent of this graph would send."""
    for index in (message.sender, *message.asks, *message.lacks, *(p.owner for p in message.plans)):
        checks.integer("a subsystem's number", index, 0, graph.size - 1)
    if len(message.acknowledged) != len(graph.neighbours[message.sender]) - 1:
        raise InputError("its sender has other neighbours than it has here")
    checks.number("bid", message.bid, 0)
    checks.integer("the number of plans", len(message.plans), 0, 4 * graph.size)
    for plan in message.plans:
        modes = graph.problem.subsystems[plan.owner].modes
        (nx, nu), count = modes[0].B.shape, len(plan.modes)
        checks.integer("a plan's length", count, 0, longest)
        checks.integer("a plan's version", plan.version, 1, first_version(graph, message.slot + 1))
        checks.integer("the steps before a plan is due", plan.due - plan.step, 0, longest)
        checks.integer("a plan's first step", plan.step, -math.inf, message.slot // slots + longest)
        for name, shape in (("state", (nx,)), ("rest", (nx,)), ("inputs", (count, nu))):
            checks.within(name, checks.array(name, getattr(plan, name), shape).ravel(), -1e12, 1e12)
        checks.within("modes", checks.array("modes", plan.modes, (count,)), 0, len(modes) - 1)


def first_version(graph: CouplingGraph, slot: int) -> int:
    """Versions count from the shared clock, so a restarted agent's are higher than its old ones.

    In a slot, each agent has eight.
    """
    return (slot + 1) * 8 * graph.size
