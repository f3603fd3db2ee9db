"""Seeded random MPC problems of each symmetry group, whose limits bind."""

from dataclasses import replace

import numpy as np

from symmpc_ros.solvers import Coupling, LinearMpc, UnitMpc

GROUPS = ("symmetric", "hyperoctahedral", "cyclic", "dihedral", "none")


def random_problem(rng, group, *, units=None, radius=None, horizon=None):
    """A feasible problem and its x0. It is a `UnitMpc`, unless the group is "none"."""
    ring = group in ("cyclic", "dihedral")
    units = units or int(rng.integers(4 if ring else 3, 10))
    sizes = dict(zip("xuy", np.c_[rng.integers(1, 4, 3), rng.integers(0, 3, 3)], strict=True))
    for space, (unit, shared) in sizes.items():
        if group == "hyperoctahedral":
            sizes[space] = (unit, 0)
        if group == "none":
            sizes[space] = (0, 2 * unit + shared)

    def coupling(rows, columns):
        (r, shared_r), (c, shared_c) = sizes[rows], sizes[columns]
        forth, back = 0.3 * rng.normal(size=(2, r, c))
        return Coupling(
            own=rng.normal(size=(r, c)),
            mean=rng.normal(size=(r, c)) if group == "symmetric" else None,
            neighbours={1: forth, -1: forth if group == "dihedral" else back} if ring else {},
            from_shared=0.5 * rng.normal(size=(r, shared_c)),
            to_shared=rng.normal(size=(shared_r, c)) / units,
            shared=rng.normal(size=(shared_r, shared_c)),
        )

    def weight(space):
        own, mean, shared = (_gram(rng, sizes[space][side]) for side in (0, 0, 1))
        neighbours = {1: -0.3 * own, -1: -0.3 * own} if ring else {}
        mean = mean if group == "symmetric" else None
        return Coupling(own=own, mean=mean, neighbours=neighbours, shared=shared)

    Q, R = weight("x"), weight("u")
    C, D = _with_input_rows(coupling("y", "x"), coupling("y", "u"), rng, group)
    problem = UnitMpc(
        units=units, A=coupling("x", "x"), B=coupling("x", "u"), C=C, D=D, Q=Q, R=R,
        S=_scaled(coupling("x", "u"), 0.005), P=[None, weight("x"), "riccati"][rng.integers(3)],
        y_min=-np.inf, y_max=np.inf, horizon=horizon or rng.integers(2, 16),
    )  # fmt: skip
    largest = np.abs(np.linalg.eigvals(problem.to_linear_mpc().A)).max()
    problem = replace(problem, A=_scaled(problem.A, (radius or rng.uniform(0.7, 1.3)) / largest))
    if rng.random() < 0.5:
        problem = replace(
            problem,
            x_ref=rng.normal(size=(problem.horizon + 1, problem.nx)),
            u_ref=0.3 * rng.normal(size=problem.nu),
            disturbance=0.1 * rng.normal(size=(problem.horizon, problem.nx)),
        )
    x0 = rng.normal(size=problem.nx)
    problem = _with_binding_bounds(problem, x0, rng)
    return (problem.to_linear_mpc() if group == "none" else problem), x0


def shuffled(rng, problem, x0, *, signs=False):
    """The same problem in a random order, and the map from its inputs to the original's."""
    whole = problem.to_linear_mpc() if isinstance(problem, UnitMpc) else problem
    x, u, y, t = (
        np.eye(n)[rng.permutation(n)] * (rng.choice([-1, 1], n) if signs else 1)
        for n in map(whole.size, "xuyt")
    )

    def bounds(turn, kind):
        order, kept = np.abs(turn).argmax(axis=1) if turn.size else [], turn.sum(axis=1) > 0
        low, high = (
            whole.vector(name, getattr(whole, name))[:, order]
            for name in (f"{kind}_min", f"{kind}_max")
        )
        return {
            f"{kind}_min": np.where(kept, low, -high),
            f"{kind}_max": np.where(kept, high, -low),
        }

    tracking = {"x_ref": x, "u_ref": u, "disturbance": x}
    result = LinearMpc(
        A=x @ whole.A @ x.T, B=x @ whole.B @ u.T, C=y @ whole.C @ x.T, D=y @ whole.D @ u.T,
        Q=x @ whole.Q @ x.T, R=u @ whole.R @ u.T, S=x @ whole.S @ u.T, horizon=whole.horizon,
        P=whole.P if whole.wants_riccati else x @ whole.P @ x.T,
        soft_weight=whole.soft_weights()[np.abs(y).argmax(axis=1)],
        terminal_C=t @ whole.terminal_C @ x.T, **bounds(y, "y"), **bounds(t, "terminal"),
        **{n: whole.vector(n, getattr(whole, n)) @ turn.T for n, turn in tracking.items()},
    )  # fmt: skip
    return result, x @ x0, lambda inputs: inputs @ u


def _gram(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T / max(size, 1) + 0.3 * np.eye(size)


def _scaled(coupling, factor):
    return _mapped(coupling, lambda _name, block: factor * block)


def _mapped(coupling, change):
    parts = {
        name: change(name, block)
        for name, block in vars(coupling).items()
        if isinstance(block, np.ndarray)
    }
    neighbours = {d: change("neighbour", block) for d, block in coupling.neighbours.items()}
    return Coupling(**parts, neighbours=neighbours)


def _with_input_rows(C, D, rng, group):
    """The first output is on the state alone. Add a row for each input, and maybe their sum."""
    (_, nu), (_, shared_nu) = D.own.shape, D.shared.shape
    budget = int(group != "hyperoctahedral" and rng.random() < 0.4)

    def rows(name, block, is_feed):
        shared = name in ("to_shared", "shared")
        added = np.zeros((shared_nu + budget if shared else nu, block.shape[1]))
        if is_feed:
            block = block * (np.arange(len(block)) > 0)[:, None]
            if name in ("own", "shared"):
                added[: block.shape[1]] = np.eye(block.shape[1])
            if shared and budget:
                added[-1] = 1.0
        return np.vstack([block, added])

    return _mapped(C, lambda n, b: rows(n, b, False)), _mapped(D, lambda n, b: rows(n, b, True))


def _with_binding_bounds(problem, x0, rng):
    """Bounds just round the run of a sluggish regulator, which so proves them feasible."""
    whole, N = problem.to_linear_mpc(), problem.horizon
    A, B, cost = whole.A, whole.B, np.eye(whole.nx)
    for _ in range(N):
        gain = np.linalg.solve(30 * np.eye(whole.nu) + B.T @ cost @ B, B.T @ cost @ A)
        cost = np.eye(whole.nx) + A.T @ cost @ (A - B @ gain)
    x, outputs, disturbance = x0, [], whole.vector("disturbance", whole.disturbance)
    for k in range(N):
        u = -gain @ x
        ahead = A @ x + B @ u + disturbance[k % len(disturbance)]
        outputs.append(np.where(whole.on_state_alone(), whole.C @ ahead, whole.C @ x + whole.D @ u))
        x = ahead
    margins = rng.uniform(0.05, 0.5, (2, whole.ny))
    margins[rng.random(margins.shape) < 0.15] = np.inf
    changes = {"y_min": np.min(outputs, 0) - margins[0], "y_max": np.max(outputs, 0) + margins[1]}
    if rng.random() < 0.2:
        changes["y_max"] = changes["y_max"] + rng.uniform(0, 0.2, (N, whole.ny))
    if rng.random() < 0.25:
        changes["soft_weight"] = 10 ** rng.uniform(0, 3)
    if rng.random() < 0.25:
        unit, shared = problem.sizes("x")
        changes |= {"terminal_min": x - 0.1, "terminal_max": x + 0.1}
        changes["terminal_C"] = Coupling(own=np.eye(unit), shared=np.eye(shared))
    return replace(problem, **changes)
