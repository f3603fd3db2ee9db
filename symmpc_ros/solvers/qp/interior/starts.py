"""Where the interior-point method starts, and the sizes that make it blind to the units."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.qp.interior.mehrotra import Mehrotra
from symmpc_ros.solvers.qp.interior.program import Program

# A bound that is so many times beyond what the cost asks for says nothing about the size.
_FAR = 1e3


class Starts:
    def __init__(self, program: Program) -> None:
        structure, nx = program.structure, program.structure.nx
        damping = 0.0 if structure.definite else 1e-10
        structure.factorise(np.zeros(len(program.lower)), np.zeros(structure.nu), 1.0, damping)
        # Where the cost is flat, its linear part would lead anywhere.
        gradient = program.gradient * structure.definite
        self.free = program.centre + structure.minimise(gradient, program.defects(program.centre))
        """The minimum without the rows."""
        self.typical = np.abs(self.free).max(axis=0)
        """(nx + nu,): each variable's size, above zero for the inputs."""
        self.typical[nx:] = _input_sizes(program, self.free)
        self.scales = _row_scales(program, self.free, self.typical)

    def balanced(self, program: Program) -> Mehrotra:
        """Between the cost's minimum and the middle of the limits."""
        structure, values, scales = (
            program.structure,
            program.structure.values(self.free),
            self.scales,
        )
        target = np.clip(values, program.lower + 0.5 * scales, np.inf)
        target = np.where(
            target > program.upper - 0.5 * scales, program.upper - 0.5 * scales, target
        )
        target = np.clip(target, program.lower, program.upper)
        cost = self._cost_near(program, self.free)
        limited = np.isfinite(program.lower) | np.isfinite(program.upper)
        weights = limited / (scales**2 / cost + program.softness * program.cost_share)
        ridge = 1e-6 * cost / self.typical[structure.nx :] ** 2
        structure.factorise(weights, ridge, program.cost_share)
        slope = program.slope(self.free) * structure.definite
        z = self.free + structure.minimise(slope + structure.spread(weights * (values - target)))
        return Mehrotra(program, z, self.typical, scales, self._cost_near(program, z))

    def simulated(self, program: Program, near: Mehrotra) -> Mehrotra:
        """From inputs well within their bounds. It suits a plant that they cannot hold."""
        z, nx, (low, high) = np.nan_to_num(near.z), program.structure.nx, program.box
        margin = np.minimum(0.1 * (high - low), 0.1 * self.typical[nx:])
        z[:, nx:] = np.clip(z[:, nx:], low + margin, high - margin)
        z = program.simulated(z)
        return Mehrotra(program, z, self.typical, self.scales, self._cost_near(program, z))

    def stiff(self, program: Program, z: Array, factor: float) -> Mehrotra:
        """With forces so many times the usual ones, for limits that can barely be kept."""
        return Mehrotra(program, z, self.typical, self.scales, factor * self._cost_near(program, z))

    def _cost_near(self, program: Program, z: Array) -> float:
        """Its size at z, and what it takes to move the inputs."""
        structure, nudge = program.structure, np.zeros_like(z)
        cost = program.cost(z, structure.values(z))[1]
        if not program.cost_share:
            return cost + 1.0
        nudge[0, structure.nx :] = self.typical[structure.nx :]
        nudge[1:2, : structure.nx] = structure.advance(nudge[: len(z[1:2])], sizes=True)
        own = np.vdot(nudge, structure.curve(nudge, sizes=True) + np.abs(program.gradient))
        return float(cost + own) or 1.0


def _input_sizes(program: Program, free: Array) -> Array:
    """By their bounds or the cost; failing those, by what it takes to move a row to its bound."""
    structure, ends = program.structure, np.abs(program.box)
    excess = program.excess(structure.values(free)) * ~program.firm
    wanted = np.maximum(np.abs(free[:, structure.nx :]).max(axis=0), _to_move(program, excess))
    bounds = np.where(np.isfinite(ends), ends, 0.0).max(axis=(0, 1))
    boxed = (np.isfinite(ends).all(axis=0) & ends.any(axis=0)).any(axis=0)
    sizes = np.where(boxed, np.minimum(bounds, _FAR * wanted), wanted)
    sizes = np.where(sizes > 0, sizes, bounds)
    if not sizes.all():
        ends = np.abs([program.lower, program.upper])
        far = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
        sizes = np.where(sizes > 0, sizes, _to_move(program, far))
    return np.where(sizes > 0, sizes, 1.0)


def _to_move(program: Program, distances: Array) -> Array:
    """For each input, roughly how large it must be to move the rows so far. 0: it cannot."""
    structure, pulls = program.structure, np.where(distances > 0, 1 / distances, 0.0)
    if not pulls.any():
        return np.zeros(structure.nu)
    structure.factorise(pulls**2, np.zeros(structure.nu), 0.0, 1.0)
    # Unequal, or the pulls of two opposite rows would cancel.
    uneven = 1.5 + 0.5 * np.sin(np.arange(len(pulls)))
    gradient, nx = structure.spread(pulls * uneven), structure.nx
    together = np.abs(structure.minimise(gradient)[:, nx:]).max(axis=0)
    # On a long horizon that can grow without end. The last few inputs alone would need no more.
    structure.factorise(0 * pulls, np.ones(structure.nu), 0.0)
    last = structure.row_stage[pulls > 0].max()
    levers = np.abs(structure.minimise(gradient)[max(last - min(nx, 10), 0) : last + 1, nx:]).max(
        axis=0
    )
    return np.asarray(np.fmin(together, 1 / levers))


def _row_scales(program: Program, free: Array, typical: Array) -> Array:
    terms = program.terms(program.sizes(free, typical, 1.0)[-1])
    width, excess = program.upper - program.lower, program.excess(program.structure.values(free))
    scales = np.maximum(terms, excess)
    scales = np.where(width > 1e-13 * scales, np.minimum(scales, width), scales)
    return np.where(scales > 0, scales, 1.0)
