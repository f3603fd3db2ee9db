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
    """A plant's dynamics, with named states, inputs, parameters and outputs.

    Declare the variables, which are CasADi symbols, and then give the dynamics by `rates` or
    `next`. `model["x"]` returns a variable's symbol again. Each name must be a Python identifier
    that is unique in the model.

    Args:
        dt: The length of one step, in seconds.
        integrator: The method for a continuous nonlinear model: the explicit "euler", "rk2" or
            "rk4", or the implicit "gauss2", "gauss4", "radau1", "radau3" or "radau5". The default
            is "rk4", and "radau5" for a DAE. A linear model is discretised exactly.
        substeps: The number of integrator steps in each step of a problem.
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
        """Return the linear model ẋ (or x⁺) = Ax + Bu + Ed, y = Cx + Du + Fd. It needs no CasADi.

        Args:
            A: The state matrix, of shape (nx, nx).
            B: The input matrix, of shape (nx, nu).
            C: The output matrix, of shape (ny, nx). None gives a model without outputs.
            D: The feedthrough matrix, of shape (ny, nu). None means zero.
            dt: The length of one step, in seconds.
            continuous: True if the matrices give the derivative ẋ, and False for the next state x⁺.
            E: The effect of the parameters d on the dynamics, of shape (nx, nd). None means zero.
            F: The effect of the parameters d on the outputs, of shape (ny, nd). None means zero.
            disturbance: In place of `E` and `F`, "input" sets E = B and F = D, and "output" sets F
                = I.
            states: One name for the whole of x, a list with a name for each entry, or a dictionary
                of sizes by name.
            inputs: The names of u, in the same forms as `states`.
            outputs: The names of y, in the same forms as `states`.
            parameters: The names of d, in the same forms as `states`. Their values start at zero.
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
        """Return the model of a linear system of python-control or SciPy.

        Args:
            system: A state-space system or a transfer function. Its labels become the variables'
                names if they are identifiers.
            dt: The length of one step, in seconds. It is needed if the system has no sample time,
                and must otherwise equal that sample time.
            **options: Keyword arguments of `from_matrices`, such as `states` or `disturbance`.
        """
        matrices, own = systems.from_system(system, dt)
        return cls.from_matrices(*matrices, **own | options)

    @classmethod
    def from_function(
        cls, function: Any, *, dt: float, continuous: bool, states: Names = "x",
        inputs: Names = "u", parameters: Mapping[str, Any] | None = None,
        angles: Sequence[str] = (), quaternions: Sequence[str] = (), **options: Any,
    ) -> "Model":  # fmt: skip
        """Return the model whose dynamics are a CasADi function.

        Args:
            function: A `casadi.Function` of (x, u) or (x, u, p), whose first result has the size of
                x.
            dt: The length of one step, in seconds.
            continuous: True if the function gives the derivative ẋ, and False for the next state.
            states: One name for the whole of x, a list with a name for each entry, or a dictionary
                of sizes by name.
            inputs: The names of u, in the same forms as `states`.
            parameters: The parameters' initial values by name, in the order of their entries in p.
            angles: The names of the states that are angles, as `angle` declares them.
            quaternions: The names of the states that are unit quaternions (x, y, z, w).
            **options: The `integrator` and `substeps` of `Model`.
        """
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
        """Declare a state, and return its CasADi symbol.

        Args:
            name: The name by which terms, sensors and plans refer to it.
            size: The number of its entries.
        """
        return self._symbol(name, "state", size)

    def angle(self, name: str, size: int = 1) -> Any:
        """Declare a state in radians, in which the model repeats every 2π, and return its symbol.

        Args:
            name: The name by which terms, sensors and plans refer to it.
            size: The number of its entries, each of which is an angle.
        """
        return self._symbol(name, "state", size, shape="angle")

    def quaternion(self, name: str) -> Any:
        """Declare a state that is a unit quaternion (x, y, z, w), and return its symbol.

        A quaternion and its negative count as the same attitude.

        Args:
            name: The name by which terms, sensors and plans refer to it.
        """
        return self._symbol(name, "state", 4, shape="quaternion")

    def input(self, name: str, size: int = 1) -> Any:
        """Declare a control input, and return its CasADi symbol.

        Args:
            name: The name by which terms, commands and plans refer to it.
            size: The number of its entries.
        """
        return self._symbol(name, "input", size)

    def parameter(self, name: str, value: Any = 0.0) -> Any:
        """Declare a parameter that can be set between solves or estimated, and return its symbol.

        Args:
            name: Its name. The solver's setting for it is `parameters.NAME`.
            value: Its initial value, a number or a vector, which also fixes its size.
        """
        return self._symbol(name, "parameter", np.size(value), value)

    def algebraic(self, name: str, guess: Any = 0.0) -> Any:
        """Declare an algebraic variable, which `balance` determines, and return its symbol.

        Args:
            name: The name by which terms and plans refer to it.
            guess: The number or vector from which Newton's method starts. It also fixes the size.
        """
        return self._symbol(name, "algebraic", np.size(guess), guess)

    def output(self, name: str, expression: Any, *, angle: bool = False) -> Any:
        """Name an expression so that terms and sensors can refer to it, and return the expression.

        Args:
            name: The output's name.
            expression: A CasADi expression of the model's symbols, or a list of such expressions.
            angle: Whether it is an angle in radians, whose errors are taken the short way round.
        """
        result = expression_of(f"output '{name}'", expression)
        size = result.numel()
        self._add(name, Variable("output", size, np.zeros(size), "angle" * angle))
        self._declared.outputs[name] = result
        return result

    def rates(self, /, **rates: Any) -> None:
        """Give the dynamics in continuous time. A model has either `rates` or `next`.

        Args:
            **rates: The time derivative of each state, per second, under the state's name.
        """
        self._define(rates, discrete=False)

    def next(self, /, **values: Any) -> None:
        """Give the dynamics in discrete time. A model has either `rates` or `next`.

        Args:
            **values: The value of each state one step of `dt` later, under the state's name.
        """
        self._define(values, discrete=True)

    def balance(self, *expressions: Any) -> None:
        """Add algebraic equations, which make the model a DAE of index 1.

        Args:
            *expressions: Expressions that must be zero. In all, they must have as many entries as
                the algebraic variables have.
        """
        self._declared.balances += [expression_of("balance", one) for one in expressions]

    def __getitem__(self, name: str) -> Any:
        """The symbol of a variable, or the expression of an output."""
        return self._declared.expression(name)

    def equations(self) -> Equations:
        """Internal. A checked snapshot of the model, which later declarations do not change."""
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
