"""A twin of the problem in which |a|, min, max and norms are rounded, by one more parameter."""

from dataclasses import replace
from typing import Any

import numpy as np

from symmpc_ros.core.optional import import_casadi
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc


def has_kinks(problem: NonlinearMpc) -> bool:
    """Or may have. Branches count, though they cannot be rounded."""
    ca = import_casadi()
    sharp = {
        ca.OP_FABS,
        ca.OP_FMAX,
        ca.OP_FMIN,
        ca.OP_SQRT,
        ca.OP_HYPOT,
        ca.OP_IF_ELSE_ZERO,
        ca.OP_SIGN,
    }
    return any(
        (scalar := _scalar(f)) is None
        or any(scalar.instruction_id(k) in sharp for k in range(scalar.n_instructions()))
        for f in problem.functions
    )


def rounded(problem: NonlinearMpc) -> NonlinearMpc:
    """The last parameter is the radius, in the units of each kink's argument."""
    count = problem.parameters.shape[1]

    def twin(f: Any, arguments: int) -> Any:
        return f if f is None else _rounded(f, arguments, count)

    costs = {
        name: twin(getattr(problem, name), 2 - name.startswith("terminal"))
        for name in problem.COSTS
    }
    return replace(
        problem,
        dynamics=twin(problem.dynamics, 1 + problem.dynamics.n_out()),
        constraints=[replace(c, function=twin(c.function, 2)) for c in problem.constraints],
        terminal_constraints=[
            replace(c, function=twin(c.function, 1)) for c in problem.terminal_constraints
        ],
        parameters=np.pad(problem.parameters, ((0, 0), (0, 1)), constant_values=1.0),
        **costs,
    )


def _scalar(f: Any) -> Any:
    """None for tables and the like."""
    try:
        return f if f.is_a("SXFunction") else f.expand()
    except RuntimeError:
        return None


def _rounded(f: Any, arguments: int, count: int) -> Any:
    ca, scalar = import_casadi(), _scalar(f)
    if scalar is not None and any(
        scalar.instruction_id(k) == ca.OP_CALL for k in range(scalar.n_instructions())
    ):
        scalar = None
    kind = ca.MX if scalar is None else ca.SX
    given, p = [kind.sym("a", *f.size_in(i)) for i in range(arguments)], kind.sym("p", count + 1)
    own = given + [ca.reshape(p[:count], f.size_in(i)) for i in range(arguments, f.n_in())]
    results = f.call(own) if scalar is None else _replay(ca, scalar, own, p[count])
    return ca.Function("rounded", [*given, p], results)


def _replay(ca: Any, f: Any, given: list[Any], radius: Any) -> list[Any]:
    def size(a: Any) -> Any:
        return ca.sqrt(a**2 + radius**2)

    rules: dict[int, Any] = {
        ca.OP_FABS: size,
        ca.OP_SQRT: lambda a: ca.sqrt(a + radius**2),
        ca.OP_HYPOT: lambda a, b: ca.sqrt(a**2 + b**2 + radius**2),
        ca.OP_FMAX: lambda a, b: 0.5 * (a + b + size(a - b)),
        ca.OP_FMIN: lambda a, b: 0.5 * (a + b - size(a - b)),
    }
    work, results = dict[int, Any](), [ca.SX.zeros(f.sparsity_out(i)) for i in range(f.n_out())]
    for k in range(f.n_instructions()):
        code, read, written = f.instruction_id(k), f.instruction_input(k), f.instruction_output(k)
        if code == ca.OP_OUTPUT:
            results[written[0]].nz[written[1]] = work[read[0]]
        elif code == ca.OP_INPUT:
            work[written[0]] = given[read[0]].nz[read[1]]
        elif code == ca.OP_CONST:
            work[written[0]] = ca.SX(f.instruction_constant(k))
        else:
            operands = [work[i] for i in read]
            plain = ca.SX.unary if len(operands) == 1 else ca.SX.binary
            work[written[0]] = rules[code](*operands) if code in rules else plain(code, *operands)
    return results
