"""The terminal law, cost and invariant set of Assumption 3.1, one subsystem at a time."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.polytope import Polytope
from symmpc_ros.solvers.integer.hybrid.problem import Mode, PwaMpc
from symmpc_ros.solvers.terminal_cost import riccati_cost

_MOST_STEPS = 200
_REMEMBERED = 64
_invariant_sets: dict[bytes, Polytope] = {}


@dataclass(frozen=True, eq=False)
class Terminal:
    """A terminal control law, cost and set, which keep a `PwaMpc` feasible and stable.

    From any state in `set`, the law u = Kx keeps every constraint, stays in the set, and has a
    total cost of at most xᵀPx. `Terminal.design` computes such a triple.

    Args:
        K: The gain of the terminal law, (nu, nx).
        P: The weight of the terminal cost, (nx, nx).
        set: The terminal set, a `Polytope` round the origin.
    """

    K: Array
    P: Array
    set: Polytope

    @classmethod
    def design(cls, problem: PwaMpc) -> "Terminal":
        """Compute a terminal law, cost and set for steering a problem to the origin.

        Args:
            problem: The `PwaMpc`. Each subsystem needs a stabilisable mode with f = 0 whose region
                has the origin inside it.

        Returns:
            A checked `Terminal` with a block for each subsystem, so that no subsystem's law needs
            another's state.
        """
        parts = [design_part(problem, i) for i in range(len(problem.subsystems))]
        H = block_diag(*(part.set.H for part in parts))
        whole = cls(
            block_diag(*(part.K for part in parts)),
            block_diag(*(part.P for part in parts)),
            Polytope(H, np.concatenate([part.set.h for part in parts])),
        )
        whole.check(problem)
        return whole

    def apply(self, problem: PwaMpc) -> PwaMpc:
        """Return a copy of a problem with this terminal cost and set.

        Args:
            problem: The `PwaMpc` whose `P` and `terminal_set` are replaced.
        """
        return replace(problem, P=self.P, terminal_set=self.set)

    def check(self, problem: PwaMpc) -> None:
        """Verify that the law, cost and set have the properties that `Terminal` describes.

        Args:
            problem: The `PwaMpc` whose dynamics, weights and constraints they must suit.

        Raises:
            InputError: If a condition fails. The message names the condition.
        """
        nx, homes = problem.nx, [home_mode(problem, i) for i in range(len(problem.subsystems))]
        K = checks.matrix("K", self.K, (problem.nu, nx))
        P, inside = checks.matrix("P", self.P, (nx, nx)), Polytope.checked("set", self.set, nx)
        modes = [part.modes[home] for part, home in zip(problem.subsystems, homes, strict=True)]
        closed = block_diag(*(m.A for m in modes)) + block_diag(*(m.B for m in modes)) @ K
        fall = P - closed.T @ P @ closed - problem.Q - K.T @ problem.R @ K
        if (least := np.linalg.eigvalsh(fall).min()) < -1e-7 * np.abs(P).max():
            raise InputError(f"the terminal cost falls by less than the stage cost: {least:.3g}")
        regions = Polytope(block_diag(*(m.H for m in modes)), np.concatenate([m.h for m in modes]))
        inputs = Polytope.box(problem.u_min, problem.u_max) & problem.input_set
        conditions = {
            "is not invariant": Polytope(inside.H @ closed, inside.h),
            "leaves the region of the origin's mode": regions,
            "breaks a state limit": Polytope.box(problem.x_min, problem.x_max) & problem.state_set,
            "needs inputs beyond their limits": Polytope(inputs.H @ K, inputs.h),
        }
        for failure, outer in conditions.items():
            for row, (normal, bound) in enumerate(zip(outer.H, outer.h, strict=True)):
                if not inside.implies(normal, bound + 1e-7):
                    raise InputError(f"the terminal set {failure} (row {row})")
        for i, hole in enumerate(problem.excluded):
            if not any(map(inside.implies, -hole.H, 1e-7 - hole.h)):
                raise InputError(f"no face of excluded[{i}] keeps the terminal set out of it")


def home_mode(problem: PwaMpc, index: int) -> int:
    """The mode in which a subsystem rests at the origin."""
    for p, mode in enumerate(problem.subsystems[index].modes):
        if (mode.region.shrunk(problem.border_margin).h > 0).all() and not mode.f.any():
            return p
    raise InputError(
        f"subsystem {index} needs a mode with f = 0 whose region has the origin inside it, "
        f"further than border_margin ({problem.border_margin:g}) from its borders"
    )


def own_weight(weight: Array, parts: list[slice], index: int) -> Array:
    """One block of a block-diagonal matrix that is at least `weight`."""
    rows = weight[parts[index]]
    result = rows[:, parts[index]].copy()
    for other, part in enumerate(parts):
        if other != index and rows[:, part].any():
            left, sizes, _ = np.linalg.svd(rows[:, part], full_matrices=False)
            result += (left * sizes) @ left.T
    return result


def design_part(problem: PwaMpc, index: int) -> Terminal:
    parts, mode = problem.subsystems, problem.subsystems[index].modes[home_mode(problem, index)]
    Q = own_weight(problem.Q, [part.states for part in parts], index)
    R = own_weight(problem.R, [part.inputs for part in parts], index)
    failure = f"subsystem {index} has no terminal law: its mode at the origin cannot be stabilised"
    stacks = (mode.A[None], mode.B[None], Q[None], 0 * mode.B[None], R[None])
    P = riccati_cost(*stacks, failure=failure)[0]
    K = -np.linalg.solve(R + mode.B.T @ P @ mode.B, mode.B.T @ P @ mode.A)
    closed = mode.A + mode.B @ K
    if np.abs(np.linalg.eigvals(closed)).max() >= 1 - 1e-9:
        raise InputError(failure)
    return Terminal(K, P, _invariant_set(closed, _admissible(problem, index, mode, K)))


def _admissible(problem: PwaMpc, index: int, mode: Mode, K: Array) -> Polytope:
    states = Polytope.box(problem.x_min, problem.x_max) & problem.state_set
    for hole in problem.excluded:
        face = np.argmin(hole.h / np.maximum(np.linalg.norm(hole.H, axis=1), 1e-300))
        states &= Polytope(-hole.H[[face]], -hole.h[[face]])
    inputs = Polytope.box(problem.u_min, problem.u_max) & problem.input_set
    for name, limits in (("state", states), ("input", inputs)):
        if (limits.h <= 0).any():
            raise InputError(f"the origin must lie strictly within the {name} limits")
    own = _share(inputs, [part.inputs for part in problem.subsystems], index)
    own_states = _share(states, [part.states for part in problem.subsystems], index)
    return mode.region.shrunk(problem.border_margin) & own_states & Polytope(own.H @ K, own.h)


def _share(limits: Polytope, parts: list[slice], index: int) -> Polytope:
    """The subsystems in a row get equal shares of its room."""
    mine = limits.H[:, parts[index]].any(axis=1) & np.isfinite(limits.h)
    sharers = sum(limits.H[mine][:, part].any(axis=1).astype(int) for part in parts)
    return Polytope(limits.H[mine][:, parts[index]], limits.h[mine] / sharers)


def _invariant_set(closed: Array, admissible: Polytope) -> Polytope:
    """The largest within the admissible set (Gilbert and Tan). Like subsystems share the work."""
    key = np.r_[len(closed), closed.ravel(), admissible.H.ravel(), admissible.h].tobytes()
    if key in _invariant_sets:
        return _invariant_sets[key]
    found = added = admissible
    for _ in range(_MOST_STEPS):
        H = added.H @ closed
        new = [i for i in range(len(H)) if not found.implies(H[i], added.h[i])]
        if not new:
            if len(_invariant_sets) == _REMEMBERED:
                _invariant_sets.clear()
            _invariant_sets[key] = found.without_redundancy()
            return _invariant_sets[key]
        added = Polytope(H[new], added.h[new])
        found &= added
    raise InputError(f"no invariant set was found in {_MOST_STEPS} steps; raise Q or bound x")
