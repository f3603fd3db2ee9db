"""Our searches' problems as mixed-integer QPs, tightened by the boxes that each step can reach."""

import numpy as np

from benchmarks.speed.mip import Program
from symmpc_ros.solvers import Mode

FORMS = ("hull", "big-M")
_FAR = 1e3


def _range(matrix, box):
    middle, half = matrix @ (box[0] + box[1]) / 2, np.abs(matrix) @ (box[1] - box[0]) / 2
    return np.array([middle - half, middle + half])


def _own_box(H, h, box):
    """Rows on one variable become its bounds. None if that leaves nothing."""
    box, single = box.copy(), np.count_nonzero(H, axis=1) == 1
    for row, bound in zip(H[single], h[single], strict=True):
        j = np.flatnonzero(row)[0]
        side, tighter = (1, min) if row[j] > 0 else (0, max)
        box[side, j] = tighter(box[side, j], bound / row[j])
    return box if (box[0] <= box[1]).all() and (_range(H, box)[0] <= h).all() else None


def _switch(program, modes, margin, z, box, limits, form, taken):
    """The next state, as new variables, and its box. `z` is (x, u)."""
    options = {}
    for number, mode in enumerate(modes):
        region = mode.region.shrunk(margin)
        H = np.pad(region.H, ((0, 0), (0, len(z) - len(mode.A))))
        if (own := _own_box(H, region.h, box)) is not None:
            options[number] = np.c_[mode.A, mode.B], mode.f, H, region.h, own
    reach = np.array([_range(F, own) + f for F, f, _, _, own in options.values()])
    next_box = np.clip([reach[:, 0].min(axis=0), reach[:, 1].max(axis=0)], *limits)
    after = program.variables(*next_box)
    chosen = program.choice(len(options), None if taken is None else list(options).index(taken))
    join = _hull if form == "hull" or len(options) == 1 else _big_m
    join(program, list(options.values()), chosen, z, after)
    return after, next_box


def _hull(program, options, chosen, z, after):
    """Only the variables on which the modes differ are split. Each part starts at its bound."""
    first, moved, whole = options[0][0], 0.0, 0.0
    split = np.any([(first != F).any(axis=0) | H.any(axis=0) for F, _, H, _, _ in options], axis=0)
    split &= z[:, :-1].any(axis=1) & (len(options) > 1)
    for (F, f, H, h, own), binary in zip(options, chosen, strict=True):
        widths = (own[1] - own[0])[split]
        rise, part = program.variables(0 * widths, widths), np.outer(z[:, -1], binary)
        program.require(rise - np.outer(widths, binary))
        part[split] = rise + np.outer(own[0, split], binary)
        general = np.count_nonzero(H, axis=1) > (len(options) > 1)
        program.require(
            H[general] @ (part if len(options) > 1 else z) - np.outer(h[general], binary)
        )
        moved, whole = moved + F @ part + np.outer(f, binary), whole + part
    program.require(whole[split] - z[split], equal=True)
    program.require(moved + first @ ((z - whole) * ~split[:, None]) - after, equal=True)


def _big_m(program, options, chosen, z, after):
    """A row's allowance in each other mode is the most that it can need there."""
    for F, f, H, h, _ in options:
        errors = np.array([_range(G - F, own) + g - f for G, g, _, _, own in options])
        missed = after - F @ z - program.constants(f)
        program.require(missed - errors[:, 1].T @ chosen)
        program.require(errors[:, 0].T @ chosen - missed)
        most = [h if other is H else _range(H, own)[1] for _, _, other, _, own in options]
        program.require(H @ z - np.transpose(most) @ chosen)


def piecewise_affine(problem, x0, state_limits, modes, form):
    program, (x_ref, u_ref) = Program(), problem.references()
    x, box = program.constants(x0), np.array([x0, x0])
    limits = np.clip([problem.x_min, problem.x_max], -_FAR, _FAR)
    for k in range(problem.horizon):
        u, parts = program.variables(problem.u_min, problem.u_max), []
        program.weigh(problem.Q, x - program.constants(x_ref[k]))
        program.weigh(problem.R, u - program.constants(u_ref[k]))
        for i, part in enumerate(problem.subsystems):
            z = np.r_[x[part.states], u[part.inputs]]
            own = np.c_[
                box[:, part.states], [problem.u_min[part.inputs], problem.u_max[part.inputs]]
            ]
            taken, margin = None if modes is None else modes[k, i], problem.border_margin * (k > 0)
            ends = limits[:, part.states]
            parts.append(_switch(program, part.modes, margin, z, own, ends, form, taken))
        x, box = np.vstack([own for own, _ in parts]), np.hstack([own for _, own in parts])
        matters = _range(problem.state_set.H, box)[1] > state_limits[k]
        program.require(problem.state_set.H[matters] @ x, state_limits[k, matters])
    program.weigh(problem.P, last := x - program.constants(x_ref[-1]))
    program.require(problem.terminal_set.H @ last, problem.terminal_set.h)
    return program


def switched(problem, x0, form):
    """For no references and no prices, and limits that are the same in all modes."""
    program, anywhere = Program(), (np.zeros((0, problem.nx)), np.zeros(0))
    modes = [Mode(*step, *anywhere) for step in zip(problem.A, problem.B, problem.f, strict=True)]
    x, box, inputs = program.constants(x0), np.array([x0, x0]), [problem.u_min[0], problem.u_max[0]]
    for k in range(problem.horizon):
        u, limits = program.variables(*inputs), (problem.x_min[0], problem.x_max[0])
        program.weigh(problem.Q, x)
        program.weigh(problem.R, u)
        x, box = _switch(program, modes, 0, np.r_[x, u], np.c_[box, inputs], limits, form, None)
        program.require(problem.state_set.H[k] @ x, problem.state_set.h[k])
    program.weigh(problem.P, x)
    return program


def avoidance(problem, obstacles, form):
    """As safe between samples as ours, for obstacles that do not turn. `form` may be "condensed".

    The path stays within 3 m of the box that start and goal span, which keeps each big M small.
    """
    program, position, points = Program(), list(problem.position), problem.control_points()
    ends = np.array([problem.start, problem.goal])[:, position]
    region = np.array([ends.min(axis=0) - 3, ends.max(axis=0) + 3])
    x, goal = program.constants(problem.start), program.constants(problem.goal)
    for k in range(problem.steps):
        z = np.r_[x, u := program.variables(problem.u_min, problem.u_max)]
        program.weigh(problem.Q, x - goal)
        program.weigh(problem.R, u)
        for prediction in obstacles:
            (C, first), (_, end) = (prediction[min(n, len(prediction) - 1)] for n in (k, k + 1))
            bounds = np.linspace(first, end, len(points)) + problem.safety_radius
            slacks = (bounds - _range(C, region)[0]).clip(min=0)
            left_out = program.one - program.choice(len(C)) if slacks.any(axis=0).all() else None
            for point, bound, slack in zip(points, bounds, slacks, strict=True):
                if left_out is not None:
                    program.require(-C @ point @ z - slack[:, None] * left_out, -bound)
        x = np.c_[problem.A, problem.B] @ z
        if form != "condensed":
            moved, x = x, program.variables(np.full(len(x), -_FAR), _FAR)
            program.require(moved - x, equal=True)
    program.require(x - goal, equal=True)
    return program
