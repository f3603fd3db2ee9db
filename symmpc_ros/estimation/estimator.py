"""What all estimators share: a filter over readings that may come in any order."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.estimation.assumptions import Assumptions
from symmpc_ros.estimation.estimate import Estimate
from symmpc_ros.estimation.moment import Moment, Readings
from symmpc_ros.estimation.sensor import Innovation, Sensor
from symmpc_ros.estimation.unknowns import Belief, Unknowns
from symmpc_ros.ocp.flow import INSTANT, Commands
from symmpc_ros.ocp.model import Model

# After so many outliers in a row it is the estimate that is wrong, and the sensor is believed.
_PATIENCE = 3
# In steps. After a longer time with no reading, the estimate begins afresh.
_LONGEST_GAP = 1000


class Estimator:
    """The base of the state estimators, which accept readings at any rate and in any order.

    Report each input by `command` and each reading by `measure`, and ask for the `estimate` at any
    time. Times are in seconds on one clock. Dictionaries are keyed by the names of the model's
    variables, and their values are in those variables' units.

    Args:
        model: The plant's model.
        noise: The standard deviation of each measured state or output. Its keys name the sensors.
        drift: The process noise: the standard deviation of the model's error after one second,
            which grows with the root of the time. A parameter that is named here or in
            `uncertainty` is estimated. By default a measured state drifts by its `noise` in each
            step, another state by 1 % of its `uncertainty`, and a parameter not at all.
        initial: The first estimate. By default it is a measured state's first reading, zero for
            another state, and a parameter's value in the model.
        uncertainty: The standard deviation of `initial`. By default it is half the magnitude of
            `initial`, or 1 where that is zero. A state that starts from its first reading gets 1000
            times its `noise`.
        delay: The dead time from a command to its effect, in seconds.
        gate: The number of standard deviations from the expected value beyond which a reading is
            dropped as an outlier. After three in a row, the sensor is believed again.
        memory: The most seconds by which a reading may be older than the newest. The default is 20
            times the model's `dt`.
        first_input: The input before the first command, by name or of shape (nu,). The default is
            zero.
    """

    def __init__(
        self, model: Model, *, noise: Mapping[str, Any], drift: Mapping[str, Any] | None = None,
        initial: Mapping[str, Any] | None = None, uncertainty: Mapping[str, Any] | None = None,
        delay: float = 0.0, gate: float = math.inf, memory: float | None = None,
        first_input: Any = None,
    ) -> None:  # fmt: skip
        if not isinstance(model, Model):
            raise InputError(f"model must be a Model, got {type(model).__name__}")
        if not isinstance(noise, Mapping) or not noise:
            raise InputError("noise must name at least one measured variable")
        equations, gate = model.equations(), checks.number("gate", gate, 1, finite=False)
        named, known = (
            {**(drift or {}), **(uncertainty or {})},
            [*equations.states, *equations.parameters],
        )
        for name in named.keys() - known:
            raise unknown_name("state or parameter", str(name), known)
        self.unknowns = Unknowns(equations, named)
        self.sensors = {n: Sensor(self.unknowns, n, value, gate) for n, value in noise.items()}
        self._assumed = Assumptions(
            self.unknowns, self.sensors, initial or {}, uncertainty or {}, drift or {}
        )
        self.delay = checks.number("delay", delay, 0)
        self.memory = 20 * model.dt if memory is None else checks.number("memory", memory, 0)
        self._half_step = model.dt / 2 if equations.discrete else INSTANT
        self._first_input = np.zeros(equations.nu)
        self.unknowns.flow.load()
        self.reset(first_input)

    def reset(self, first_input: Any = None) -> None:
        """Forget all readings and commands.

        Args:
            first_input: The input before the first command, by name or of shape (nu,). None keeps
                the one that was given before.
        """
        inputs = self.unknowns.equations.inputs
        if first_input is not None:
            self._first_input = inputs.pack("first_input", first_input)
        self._commands, self._waiting = Commands(self._first_input), list[tuple[float, Readings]]()
        self._moments: list[Moment] = []
        self._rejected, self._first_readings = Counter[str](), dict[str, Array]()
        self._parameters, self._newest = Commands(self.unknowns.parameters), -math.inf
        self._has_restarted = False
        self._from_the_start, self._origin = True, 0.0
        self.too_late = 0
        """The number of readings that were dropped because they were older than `memory`."""

    @property
    def rejected(self) -> Counter[str]:
        """The number of readings that `gate` has dropped up to the last estimate, by sensor."""
        return self._rejected + Counter(name for one in self._moments for name in one.rejected)

    def set_parameters(self, values: Mapping[str, Any]) -> None:
        """Give known parameters new values, which apply from the newest reading on.

        Args:
            values: The new values by name. An estimated parameter cannot be set.
        """
        unknowns = self.unknowns
        for name in values.keys() & unknowns.estimated.keys():
            raise InputError(f"'{name}' is estimated, so it cannot be set")
        every = unknowns.equations.parameters
        unknowns.parameters = every.pack("parameters", values, unknowns.parameters)
        self._parameters.add(self._newest, unknowns.parameters)

    def command(self, time: float, inputs: Any) -> None:
        """Report a command that was sent to the plant. It holds until the next one.

        Args:
            time: The time at which it was sent, in seconds. It takes effect `delay` later.
            inputs: The values of all inputs, by name or of shape (nu,).
        """
        acts = checks.number("time", time) + self.delay
        self._commands.add(acts, self.unknowns.equations.inputs.pack("inputs", inputs))
        self._rewind(acts + INSTANT)

    def measure(self, time: float, values: Mapping[str, Any]) -> None:
        """Report sensor readings. They may come late and out of order.

        An output with feedthrough is taken to depend on the commands that acted before `time`.

        Args:
            time: The time at which they were taken, in seconds.
            values: The readings by name, for any of the sensors that `noise` names.
        """
        time, readings = checks.number("time", time), self.checked(values)
        if not self._from_the_start and time < self._moments[0].time - self._half_step:
            self.too_late += 1
        elif readings:
            is_new = self._from_the_start and readings.keys() - self._first_readings.keys()
            self._first_readings = readings | self._first_readings
            self._rewind(-math.inf if is_new else time + self._half_step)
            self._waiting.append((time, readings))
            self._newest = max(self._newest, time)

    def checked(self, values: Mapping[str, Any]) -> Readings:
        """Internal. Raises `InputError` for what `measure` would refuse, and changes nothing."""
        for name in values.keys() - self.sensors.keys():
            raise unknown_name("sensor", str(name), self.sensors)
        return {name: self.sensors[name].checked(value) for name, value in values.items()}

    def estimate(self, time: float | None = None) -> Estimate:
        """Return the estimate at a time. Before the first reading it raises `InputError`.

        Args:
            time: The time in seconds, by default that of the newest reading. A later time is
                predicted with the model and the reported commands.
        """
        with np.errstate(all="ignore"):
            self._catch_up()
            if not self._moments:
                raise InputError("there is no estimate before the first reading")
            if self._has_restarted and self._moments[-1].time <= self._origin:
                self._require_a_step()
            time = self._moments[-1].time if time is None else checks.number("time", time)
            earlier = (m for m in reversed(self._moments) if m.time <= time + self._half_step)
            last, unknowns = next(earlier, self._moments[0]), self.unknowns
            age, mean, p = max(time - last.time, 0.0), last.posterior.mean, unknowns.parameters
            longest = _LONGEST_GAP * unknowns.equations.dt + self.delay
            checks.ordered("the age of the newest reading", age, "what a model can bridge", longest)
            steps = list(unknowns.flow.steps(self._commands, last.time, time))
            for seconds, u in steps:
                mean = unknowns.step(mean, u, p, seconds)
        if not np.isfinite(mean).all():
            raise InputError("the model gives no finite estimate from these readings")
        return Estimate(unknowns, time, age, mean, partial(self._spread, last.posterior, steps, p))

    def _refine(self) -> None:
        """Once the filter has taken in new readings."""

    def _require_a_step(self) -> None:
        """From a first guess that cannot be predicted, each reading would only begin afresh."""
        last, dt = self._moments[-1], self.unknowns.equations.dt
        belief, added = last.posterior, dt * self._assumed.growth
        ahead = self.unknowns.propagated(belief, belief.mean, last.u, last.p, dt, added)
        if not all(np.isfinite(part).all() for part in ahead):
            raise InputError(
                "the model or its derivative is not finite at the first estimate, in which a state "
                "with no sensor is zero unless `initial` gives it"
            )

    def _is_too_old(self) -> bool:
        """Of the first moment."""
        return self._moments[1].time < self._moments[-1].time - self.memory

    def _drop_first(self) -> None:
        self._rejected.update(self._moments.pop(0).rejected)
        for history in (self._commands, self._parameters):
            history.forget_before(self._moments[0].time - self._half_step)
        self._from_the_start = False

    def _rewind(self, time: float) -> None:
        """Take back what is later, to go through it again."""
        moments = self._moments
        while len(moments) > (not self._from_the_start) and (
            moments[-1].time > time or not moments[-1].taken
        ):
            self._waiting[:0] = moments.pop().taken

    def _catch_up(self) -> None:
        waiting, self._waiting = sorted(self._waiting, key=lambda entry: entry[0]), []
        for time, readings in waiting:
            if not self._take(time, readings):
                self._rejected, self._moments, self._from_the_start = self.rejected, [], True
                self._first_readings, self._has_restarted = readings, True
                if not self._take(time, readings):
                    self._moments, self._first_readings = [], {}
                    raise InputError("the model gives no finite estimate; check `initial`")
            while len(self._moments) > 1 and self._is_too_old():
                self._drop_first()
        if waiting:
            self._refine()

    def _take(self, time: float, readings: Readings) -> bool:
        """Returns whether the estimate is still of use."""
        moments, unknowns, still = self._moments, self.unknowns, self._commands.at(time - INSTANT)
        if not moments:
            first, none = self._assumed.first_belief(self._first_readings), 0 * self._assumed.growth
            self._origin, p = time, self._parameters.at(time - INSTANT)
            point, nx = unknowns.point(first.mean, still, p), unknowns.equations.nx
            unknowns.flow.require_stable(
                point[:nx], still, point[nx + len(still) :], unknowns.equations.dt
            )
            moments.append(Moment(time, 0.0, still, still, p, first, first, none, {}))
        elif time - moments[-1].time > _LONGEST_GAP * unknowns.equations.dt:
            return False
        count, origin, dt = len(moments), self._origin, unknowns.equations.dt
        for seconds, u in list(unknowns.flow.steps(self._commands, moments[-1].time, time)):
            self._add_moment(seconds, u)
        if len(moments) > count:  # A sum of steps would gather the rounding of large stamps.
            on_grid = origin + round((time - origin) / dt) * dt
            moments[-1].time = on_grid if unknowns.equations.discrete else time
        if any(not readings.keys().isdisjoint(other) for _, other in moments[-1].taken):
            self._add_moment(0.0, moments[-1].u)
        moments[-1].taken.append((time, readings))
        moments[-1].seen = still
        try:
            for name, reading in readings.items():
                self._correct(moments[-1], self.sensors[name], reading)
        except np.linalg.LinAlgError:
            return False
        return all(np.isfinite(part).all() for part in moments[-1].posterior)

    def _add_moment(self, seconds: float, u: Array) -> None:
        last, added = self._moments[-1], seconds * self._assumed.growth
        p = self._parameters.at(last.time + seconds / 2 - INSTANT * (not seconds))
        prior = self.unknowns.propagated(last.posterior, last.posterior.mean, u, p, seconds, added)
        self._moments.append(
            Moment(last.time + seconds, seconds, u, u, p, prior, prior, added, dict(last.strikes))
        )

    def _correct(self, moment: Moment, sensor: Sensor, reading: Array) -> None:
        belief, name = moment.posterior, sensor.name
        new = sensor.innovation(belief, belief.mean, moment.seen, moment.p, reading)
        if sensor.is_outlier(belief, new):
            moment.strikes[name] = moment.strikes.get(name, 0) + 1
            if moment.strikes[name] <= _PATIENCE:
                moment.rejected.append(name)
                return
            if moment.strikes[name] == _PATIENCE + 1:
                belief = self._loosened(moment, new)
        else:
            moment.strikes[name] = 0
        moment.used[name] = reading
        moment.posterior = sensor.corrected(belief, new)

    def _loosened(self, moment: Moment, new: Innovation) -> Belief:
        """Allow for the smallest jump that explains the reading, and for what has caused it."""
        lost = (self._assumed.variances - moment.posterior.covariance.diagonal()).clip(min=0)
        doubt = np.diag(jump := (np.linalg.pinv(new.slopes) @ new.error) ** 2 + lost)
        moment.added = moment.added + jump
        moment.prior = moment.prior._replace(covariance=moment.prior.covariance + doubt)
        return moment.posterior._replace(covariance=moment.posterior.covariance + doubt)

    def _spread(self, belief: Belief, steps: list[tuple[float, Array]], p: Array) -> Array:
        for seconds, u in steps:
            added = seconds * self._assumed.growth
            belief = self.unknowns.propagated(belief, belief.mean, u, p, seconds, added)
        return belief.covariance
