"""The checks of a plan and of a certificate. They take nothing on trust from the method.

Forces that are not exact leave a slope. What that slope could hide is bounded by one Riccati sweep,
which feeds back, so that rounding does not grow along an unstable plant.
"""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers.qp.interior.program import Program
from symmpc_ros.solvers.solution import Residuals
from symmpc_ros.solvers.verdict import Check, share_of, worst_share

# Of the gap's tolerance: what is spent on bounding the directions in which the cost is flat.
_FLAT_SHARE = 0.01


def limit_tolerances(program: Program, values: Array, sizes: Array) -> Array:
    bounds = np.where(values < program.lower, program.lower, program.upper)
    return verdict.limit_tolerances(bounds, program.terms(sizes))


def gap_tolerance(program: Program, magnitude: float, sizes: Array) -> float:
    sizes = np.maximum(np.abs(program.centre), sizes)
    whole = np.vdot(sizes, program.structure.curve(sizes, sizes=True))
    linear = np.vdot(sizes, np.abs(program.gradient))
    return float(verdict.GAP * magnitude + verdict.COST_AT_ZERO * whole + 1e-15 * linear)


def check_plan(program: Program, z: Array, forces: Array | None, typical: Array) -> Check:
    """Without forces nothing bounds the gap."""
    values, sizes = program.structure.values(z), program.sizes(z, typical)
    tolerances = verdict.DYNAMICS * sizes[:, : program.structure.nx]
    dynamics = worst_share(np.abs(program.defects(z)), tolerances)
    excess = program.excess(values) * program.hard
    bounds = np.abs(np.where(values < program.lower, program.lower, program.upper))
    # A plan that runs away has terms so large that it could seem to keep any bound.
    most = np.where(
        bounds > 0,
        verdict.LIMITS * (2 * bounds + program.terms(np.maximum(sizes[0], typical))),
        np.inf,
    )
    limits = worst_share(excess, np.minimum(limit_tolerances(program, values, sizes), most))
    gap = share = math.inf
    if forces is not None and max(dynamics[1], limits[1]) <= 1:
        allowed = gap_tolerance(program, program.cost(z, values)[1], sizes)
        gap = gap_bound(
            program, z, values, forces, np.maximum(sizes[-1], typical), _FLAT_SHARE * allowed
        )
        share = share_of(gap, allowed)
    return Check(Residuals(dynamics[0], limits[0], gap), Residuals(dynamics[1], limits[1], share))


def gap_bound(
    program: Program, z: Array, values: Array, forces: Array, sizes: Array, spent: float
) -> float:
    """The cost, less the Lagrangian's least value among the inputs within their size of these."""
    structure, soft = program.structure, ~program.hard
    slack = _slack(program, values, forces) + 0.5 * program.softness * forces**2
    slack[soft] += 0.5 * program.excess(values)[soft] ** 2 / program.softness[soft]
    if structure.definite:
        gap = float(slack.clip(min=0).sum()) + _gain(
            program, z, forces, 0 * values, np.zeros(structure.nu)
        )
        if gap <= spent:
            return gap
    ridge = 2 * spent / (len(z) * structure.nu * sizes[structure.nx :] ** 2)
    # A spring on an equality costs no plan anything, and closes a flat direction.
    fixed = (program.lower == program.upper) & program.hard & (not structure.definite)
    springs = np.nan_to_num(fixed * 1e12 * spent / program.terms(sizes) ** 2, posinf=0.0)
    springs, ridge = structure.evened(springs, ridge)
    pulled = forces - springs * np.where(fixed, values - program.lower, 0.0)
    gain = _gain(program, z, pulled, springs, ridge)
    return float(slack.clip(min=0).sum() + gain + (spent if gain else 0.0))


def _gain(program: Program, z: Array, forces: Array, springs: Array, ridge: Array) -> float:
    """How far the Lagrangian falls from z, against these springs and this ridge."""
    structure = program.structure
    structure.factorise(springs, ridge, 1.0)
    step = structure.minimise(program.slope(z) - structure.spread(forces))
    twice = np.vdot(step, structure.curve(step)) + (step[:, structure.nx :] ** 2 @ ridge).sum()
    return 0.5 * abs(float(twice + springs @ structure.values(step) ** 2))


def refutes(program: Program, z: Array, forces: Array, typical: Array) -> bool:
    """Whether the forces prove that no plan keeps the hard rows (Farkas). z keeps the dynamics.

    Within its limits every plan has Σ force · (value − bound) ≥ 0. That sum is negative at z, and
    the inputs cannot raise it by enough.
    """
    structure, values, forces = (
        program.structure,
        program.structure.values(z),
        forces * program.hard,
    )
    sizes = program.sizes(z, typical)
    terms, nx = program.terms(sizes), structure.nx
    margin = -_slack(program, values, forces).sum() - 1e-13 * np.abs(forces) @ terms
    defects = worst_share(np.abs(program.defects(z)), verdict.DYNAMICS * sizes[:, :nx])[1]
    if not (margin > 0 and defects <= 1):
        return False
    reach = np.maximum(program.upper - values, values - program.lower) + 1e-9 * terms
    weights = np.where(program.hard & (reach > 0), 1 / reach**2, 0.0)
    ridge = 1 / (verdict.REMOTE * np.maximum(sizes[-1], typical)[nx:]) ** 2
    weights, ridge = structure.evened(weights, ridge)
    structure.factorise(weights, ridge, 0.0)
    step = structure.minimise(structure.spread(forces))
    leverage = structure.values(step) ** 2 @ weights + (step[:, nx:] ** 2 @ ridge).sum()
    return bool(margin > math.sqrt(leverage * (np.count_nonzero(weights) + step[:, nx:].size)))


def is_endless(program: Program, ray: Array) -> bool:
    """Whether the cost falls along the ray for good, and no row stands in its way."""
    structure, sizes = program.structure, np.abs(ray)
    moved, noise = structure.values(ray), 1e-9 * structure.values(sizes, sizes=True)
    blocked = ((moved < -noise) & (program.lower > -math.inf)) | (
        (moved > noise) & (program.upper < math.inf)
    )
    flat = (np.abs(structure.curve(ray)) <= 1e-9 * structure.curve(sizes, sizes=True)).all()
    falls = np.vdot(program.gradient, ray) < -1e-7 * np.vdot(np.abs(program.gradient), sizes)
    return bool(flat and falls and not blocked.any())


def _slack(program: Program, values: Array, forces: Array) -> Array:
    """Force times distance from its bound: infinite for a force that has none."""
    bounds = np.where(forces > 0, program.lower, np.where(forces < 0, program.upper, values))
    return np.asarray(forces * (values - bounds))
