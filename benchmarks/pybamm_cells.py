"""Cells from PyBaMM: its single-particle model, with a lumped temperature and hysteresis.

PyBaMM's equations are exported to CasADi, so that all cells of a pack are stepped in one call.
"""

import os
from functools import cache

import casadi
import numpy as np
from scipy.linalg import expm

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

# The parameter set, and the volts to either branch. Neither set has a hysteresis of its own.
CHEMISTRIES = {"NMC": ("Chen2020", 0.004), "LFP": ("Prada2013", 0.012)}
STEP = 2.5
KELVIN = 273.15
_INPUTS = {"Current function [A]": 0.0, "Ambient temperature [K]": 298.15}
_INPUTS["Contact resistance [Ohm]"] = 0.0
_OUTPUTS = ["Voltage [V]", "Volume-averaged cell temperature [K]"]


def parameters_of(chemistry):
    name, gap = CHEMISTRIES[chemistry]
    values, thermal = pybamm.ParameterValues(name), pybamm.ParameterValues("Chen2020")
    values.update({key: value for key, value in thermal.items() if key not in values})
    potential = values["Positive electrode OCP [V]"]
    values.update(
        {
            "Positive electrode lithiation OCP [V]": lambda y: potential(y) - gap,
            "Positive electrode delithiation OCP [V]": lambda y: potential(y) + gap,
            "Positive particle lithiation hysteresis decay rate": 60,
            "Positive particle delithiation hysteresis decay rate": 60,
            "Initial hysteresis state in positive electrode": 0,
            "Positive electrode OCP entropic change [V.K-1]": -1e-4,
            "Total heat transfer coefficient [W.m-2.K-1]": 30,
        }
    )
    return values


class Chemistry:
    def __init__(self, name):
        self.name, self.half_gap, values = name, CHEMISTRIES[name][1], parameters_of(name)
        x0, x1, y1, y0 = pybamm.lithium_ion.get_min_max_stoichiometries(values)
        self._windows = {"negative": (x0, x1), "positive": (y0, y1)}
        self.limits = values["Lower voltage cut-off [V]"], values["Upper voltage cut-off [V]"]
        self.capacity = float(values.evaluate(pybamm.LithiumIonParameters().n.Q_init)) * (x1 - x0)
        options = {"thermal": "lumped", "contact resistance": "true", "heat of mixing": "false"}
        options["open-circuit potential"] = "single", "one-state hysteresis"
        values.update(dict.fromkeys(_INPUTS, "[input]"))
        simulation = pybamm.Simulation(pybamm.lithium_ion.SPM(options), parameter_values=values)
        simulation.build(inputs=_INPUTS)
        model = simulation.built_model
        self._places = {variable.name: places[0] for variable, places in model.y_slices.items()}
        parts = model.export_casadi_objects(_OUTPUTS, input_parameter_order=list(_INPUTS))
        x, inputs, rates = parts["x"], parts["inputs"], parts["rhs"]
        self._start = np.ravel(casadi.Function("x0", [inputs], [parts["x0"]])([*_INPUTS.values()]))
        # Diffusion is stiff and linear, so an exponential Euler step is exact for it.
        jacobian = casadi.Function("jacobian", [x, inputs], [casadi.jacobian(rates, x)])
        linear, size = np.array(jacobian(self.states([0.5], 25)[0], [*_INPUTS.values()])), x.numel()
        joined = np.block([[linear, np.eye(size)], [np.zeros((size, 2 * size))]])
        step = casadi.sparsify(casadi.DM(expm(STEP * joined)[:size, size:]), 1e-12)
        self.step = casadi.Function("step", [x, inputs], [x + step @ rates]).expand()
        outputs = casadi.vertcat(*parts["variables"].values())
        self.read = casadi.Function("read", [x, inputs], [outputs]).expand()

    def states(self, soc, celsius):
        """Of cells at rest, midway between the branches."""
        states = np.tile(self._start, (len(soc), 1))
        for side, (empty, full) in self._windows.items():
            place = self._places[f"X-averaged {side} particle concentration [mol.m-3]"]
            states[:, place] = empty + (full - empty) * np.c_[soc]
        states[:, self._places[_OUTPUTS[1]]] = np.reshape(celsius + KELVIN, (-1, 1)) / 298.15
        return states

    def write_curve(self, path, branches):
        soc = (1 - np.cos(np.linspace(0, np.pi, 301))) / 2
        volts = Cells(self, soc, 1.0, 0.0, 25.0).read(np.zeros(len(soc)))[0]
        columns = [volts + self.half_gap, volts - self.half_gap] if branches else [volts]
        header = "soc,ocv_charge,ocv_discharge" if branches else "soc,ocv"
        np.savetxt(path, np.column_stack([soc, *columns]), "%.7f", ",", header=header, comments="")


chemistry_named = cache(Chemistry)


class Cells:
    """`sizes` scale each cell's electrode area, and so its capacity. Positive currents charge."""

    def __init__(self, chemistry, soc, sizes, contact_ohms, ambient):
        count, self._sizes = len(soc), sizes
        self.soc, self.coulombs = np.array(soc, float), 3600 * chemistry.capacity * sizes
        self._states, self._next = (chemistry.states(soc, ambient) for _ in range(2))
        self._inputs, self._outputs = np.zeros((count, 3)), np.zeros((count, 2))
        self._inputs[:, 1], self._inputs[:, 2] = ambient + KELVIN, contact_ohms
        self._calls = []
        for function, result in ((chemistry.step, self._next), (chemistry.read, self._outputs)):
            buffer, call = function.map(count).buffer()
            buffer.set_arg(0, memoryview(self._states))
            buffer.set_arg(1, memoryview(self._inputs))
            buffer.set_res(0, memoryview(result))
            self._calls.append((call, buffer))

    def advance(self, amperes):
        """By STEP seconds."""
        self._inputs[:, 0] = -amperes / self._sizes
        self._calls[0][0]()
        self._states[:] = self._next
        self.soc += amperes * STEP / self.coulombs

    def read(self, amperes):
        """The volts that the cells would have at these currents, and their °C."""
        self._inputs[:, 0] = -amperes / self._sizes
        self._calls[1][0]()
        return self._outputs[:, 0].copy(), self._outputs[:, 1] - KELVIN
