"""A plant's model, with named variables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.ocp import systems
from symmpc_ros.ocp.equations import KINDS, Declared, Equations, Variable
from symmpc_ros.ocp.layout import vector
from symmpc_ros.ocp.symbols import expression_of
from symmpc_ros.solvers.nonlinear.tableaus import TABLEAUS

Names = str | Sequence[str] | Mapping[str, int]
"""One name for a whole vector, a name for each entry, or sizes by name."""


class Model:
    """Declare the variables, which are CasADi symbols, and then give `rates` or `next`.

    Args:
        dt: The length of a step, in seconds.
        integrator: For a continuous model: "rk4" by default, and "radau5" for a DAE.
        substeps: The integrator's steps in each step of a problem.
    """

    def __init__(self, dt: float, *, integrator: str = "", substeps: int = 1) -> None:
        if integrator and integrator not in TABLEAUS:
            raise unknown_name("integrator", str(integrator), TABLEAUS)
        self.dt = checks.positive("dt", dt)
        self._declared = Declared(
            self.dt, integrator, checks.integer("substeps", substeps, 1, 1000)
        )

    @classmethod
    def from_matrices(
        cls, A: Any, B: Any, C: Any = None, D: Any = None, *, dt: float, continuous: bool,
        E: Any = None, F: Any = None, disturbance: str = "",
        states: Names = "x", inputs: Names = "u", outputs: Names = "y", parameters: Names = "d",
    ) -> "Model":  # fmt: skip
        """ẋ or x⁺ = Ax + Bu + Ed, and y = Cx + Du + Fd. This needs no CasADi.

        Args:
            disturbance: "input" stands for E = B and F = D, and "output" for F = I.
        """
        model, (rates, measured) = cls(dt), systems.blocks(A, B, C, D, E, F, disturbance)
        declared, nx = model._declared, len(rates[0])
        counts = {"state": nx, "input": rates[1].shape[1], "parameter": rates[2].shape[1]}
        for (kind, count), names in zip(counts.items(), (states, inputs, parameters), strict=True):
            for name, size in systems.sizes_of(kind, names, count).items():
                model._add(name, Variable(kind, size, np.zeros(size)))
        rows = np.hstack([*measured, np.zeros((len(measured[0]), 1))])
        for name, size in systems.sizes_of("output", outputs, len(rows)).items():
            model._add(name, Variable("output", size, np.zeros(size)))
            declared.outputs[name], rows = rows[:size], rows[size:]
        declared.matrix, declared.discrete = np.hstack([*rates, np.zeros((nx, 1))]), not continuous
        return model

    @classmethod
    def from_system(cls, system: Any, dt: float | None = None, **options: Any) -> "Model":
        """From a state-space system or a transfer function of python-control or SciPy.

        A continuous one needs `dt`. The options are those of `from_matrices`.
        """
        matrices, own = systems.from_system(system, dt)
        return cls.from_matrices(*matrices, **own | options)

    @classmethod
    def from_function(
        cls, function: Any, *, dt: float, continuous: bool, states: Names = "x",
        inputs: Names = "u", parameters: Mapping[str, Any] | None = None,
        angles: Sequence[str] = (), quaternions: Sequence[str] = (), **options: Any,
    ) -> "Model":  # fmt: skip
        """From a CasADi function of (x, u) or (x, u, p). `parameters` has their values by name."""
        ca, model = import_casadi(), cls(dt, **options)
        if not isinstance(function, ca.Function) or function.n_in() not in (2, 3):
            raise InputError(
                f"function must be a casadi.Function of (x, u) or (x, u, p): {function}"
            )
        sizes = systems.sizes_of("state", states, function.numel_in(0))
        for name in {*angles, *quaternions} - sizes.keys():
            raise unknown_name("state", name, sizes)
        shapes = dict.fromkeys(angles, "angle") | dict.fromkeys(quaternions, "quaternion")
        x = [model._symbol(n, "state", size, shape=shapes.get(n, "")) for n, size in sizes.items()]
        u = [
            model.input(*one)
            for one in systems.sizes_of("input", inputs, function.numel_in(1)).items()
        ]
        p = [model.parameter(*one) for one in (parameters or {}).items()]
        given = [ca.vertcat(ca.SX(0, 1), *part) for part in (x, u, p)]
        if given[2].numel() != (wanted := function.numel_in(2) if function.n_in() == 3 else 0):
            raise InputError(f"parameters must hold the {wanted} numbers that the function takes")
        result = expression_of(
            "function", function.call(given[: function.n_in()])[0], sum(sizes.values())
        )
        parts = ca.vertsplit(result, np.cumsum([0, *sizes.values()]).tolist())
        model._define(dict(zip(sizes, parts, strict=True)), discrete=not continuous)
        return model

    def state(self, name: str, size: int = 1) -> Any:
        return self._symbol(name, "state", size)

    def angle(self, name: str, size: int = 1) -> Any:
        """A state, in radians, in which the model repeats every 2π."""
        return self._symbol(name, "state", size, shape="angle")

    def quaternion(self, name: str) -> Any:
        """A state (x, y, z, w) of unit length. It and its negative are the same attitude."""
        return self._symbol(name, "state", 4, shape="quaternion")

    def input(self, name: str, size: int = 1) -> Any:
        return self._symbol(name, "input", size)

    def parameter(self, name: str, value: Any = 0.0) -> Any:
        """A number or a vector that can be set between solves, or estimated as a disturbance."""
        return self._symbol(name, "parameter", np.size(value), value)

    def algebraic(self, name: str, guess: Any = 0.0) -> Any:
        """A variable that `balance` determines. The search for it begins at the guess."""
        return self._symbol(name, "algebraic", np.size(guess), guess)

    def output(self, name: str, expression: Any, *, angle: bool = False) -> Any:
        """Name an expression, so that terms and sensors can refer to it."""
        result = expression_of(f"output '{name}'", expression)
        size = result.numel()
        self._add(name, Variable("output", size, np.zeros(size), "angle" * angle))
        self._declared.outputs[name] = result
        return result

    def rates(self, /, **rates: Any) -> None:
        """The time derivative of each state, by its name."""
        self._define(rates, discrete=False)

    def next(self, /, **values: Any) -> None:
        """The value of each state one step later, by its name."""
        self._define(values, discrete=True)

    def balance(self, *expressions: Any) -> None:
        """Expressions that are zero, as many as there are algebraic variables: an index-1 DAE."""
        self._declared.balances += [expression_of("balance", one) for one in expressions]

    def __getitem__(self, name: str) -> Any:
        """The symbol of a variable, or the expression of an output."""
        return self._declared.expression(name)

    def equations(self) -> Equations:
        """The model as it stands, checked. Later declarations do not change the result."""
        return Equations(self._declared.copy())

    def _symbol(self, name: str, kind: str, size: int, value: Any = 0.0, shape: str = "") -> Any:
        if self._declared.matrix is not None:
            raise InputError(f"a model from matrices cannot gain the {kind} '{name}'")
        size = checks.integer(
            f"the size of '{name}'", size, *((4, 4) if shape == "quaternion" else (1,))
        )
        first: Array = np.eye(4)[3] if shape == "quaternion" else vector(name, value, size)
        self._add(name, Variable(kind, size, first, shape))
        return self[name]

    def _add(self, name: str, variable: Variable) -> None:
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(f"a name must be made of letters, digits and _, got {name!r}")
        if other := self._declared.variables.get(name):
            raise InputError(f"'{name}' is already the name of {KINDS[other.kind]}")
        self._declared.variables[name] = variable

    def _define(self, given: Mapping[str, Any], *, discrete: bool) -> None:
        declared = self._declared
        if declared.matrix is not None or (declared.changes and declared.discrete != discrete):
            raise InputError("a model has matrices, rates or next values, and not two of these")
        states = declared.layout("state")
        for name in given.keys() - states.keys():
            raise unknown_name("state", name, states)
        declared.changes |= {
            name: expression_of(f"the change of '{name}'", value, states.sizes[name])
            for name, value in given.items()
        }
        declared.discrete = discrete
