"""Optimal control problems by name: a model, the terms of a problem, and a solver for it."""

from symmpc_ros.ocp.costs import Cost, Effort, Moves, Track
from symmpc_ros.ocp.keep_out import Ball, KeepOut
from symmpc_ros.ocp.limits import Bounds, Constraint, RateLimit, TerminalConstraint
from symmpc_ros.ocp.model import Model
from symmpc_ros.ocp.parts import L1, L2
from symmpc_ros.ocp.plan import ActiveLimit, NamedPlan
from symmpc_ros.ocp.problem import Problem
from symmpc_ros.ocp.solver import ProblemSolver
from symmpc_ros.solvers.chance.uncertainty import Chance

__all__ = [
    "L1",
    "L2",
    "ActiveLimit",
    "Ball",
    "Bounds",
    "Chance",
    "Constraint",
    "Cost",
    "Effort",
    "KeepOut",
    "Model",
    "Moves",
    "NamedPlan",
    "Problem",
    "ProblemSolver",
    "RateLimit",
    "TerminalConstraint",
    "Track",
]
