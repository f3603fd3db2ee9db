"""The changes to a pipeline's settings, from its references' topics and from its tuning."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from symmpc_ros.control.controller import TUNING, Sample
from symmpc_ros.control.guard import Guard
from symmpc_ros.control.wiring import Channel
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.estimation import Estimator
from symmpc_ros.ocp import ProblemSolver
from symmpc_ros.ocp.settings import Values


class Tuner:
    """`take` and `forget_stamps` run on the solver's thread. The rest may run beside them."""

    def __init__(
        self, solver: ProblemSolver, estimator: Estimator, guard: Guard, awaited: Iterable[Channel]
    ) -> None:
        self._solver, self._estimator, self._guard = solver, estimator, guard
        self._settings = solver.site.settings
        self.awaited = {(channel.topic, key) for channel in awaited for key in channel.fields}
        """The references that have had no value yet, each with its topic."""
        self._promised: Values = {}
        """Changes that `promise` has accepted, and that no step has taken yet."""
        self._stamps: dict[str, float] = {}
        self._pass_on_parameters()

    def values(self) -> dict[str, Array]:
        return {k: v for k, v in self._solver.settings.items() if not self._is_estimated(k)}

    def converted(self, changes: Mapping[str, Any]) -> Values:
        converted = self._settings.converted(changes)
        for key in filter(self._is_estimated, converted):
            raise InputError(f"{key} is estimated, so it cannot be set")
        return converted

    def promise(self, changes: Mapping[str, Any]) -> Values:
        """Returns all that is still on its way, so that a lost message does no harm."""
        promised = {**self._promised, **self.converted(changes)}
        self._guard.window_for(self._settings.changed(self._solver.settings, promised))
        self._promised = promised
        return promised

    def forget_stamps(self) -> None:
        self._stamps = {}

    def take(self, samples: Iterable[Sample]) -> str:
        """The solver gets them all at once, as that can be slow. Returns why one was refused."""
        values, accepted, refusal = self._solver.settings, dict[str, Array](), ""
        for sample in samples:
            if sample.input != TUNING and sample.time < self._stamps.get(sample.input, -np.inf):
                continue
            changes, self._stamps[sample.input] = self.converted(sample.value), sample.time
            self._promised = {k: v for k, v in self._promised.items() if k not in changes}
            try:
                self._guard.window_for(changed := self._settings.changed(values, changes))
            except InputError as error:
                refusal = f"bad input on {sample.input}: {error}"
            else:
                values, accepted = changed, {**accepted, **changes}
                self.awaited -= {(sample.input, key) for key in sample.value}
        try:
            if accepted:
                self._solver.set(accepted)
                self._guard.window = self._guard.window_for(values)
                self._pass_on_parameters()
        except InputError as error:
            return f"bad input: {error}"
        return refusal

    def _pass_on_parameters(self) -> None:
        names, values = self._solver.site.equations.parameters, self.values()
        known = (name for name in names if f"parameters.{name}" in values)
        self._estimator.set_parameters({name: values[f"parameters.{name}"][0] for name in known})

    def _is_estimated(self, key: str) -> bool:
        group, _, name = key.partition(".")
        return group == "parameters" and name in self._estimator.unknowns.estimated
