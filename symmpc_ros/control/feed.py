"""What a pipeline tells its estimator: the readings, and the commands that really went out."""

from collections import deque
from collections.abc import Mapping
from statistics import median

import numpy as np

from symmpc_ros.control.controller import Observation, SentCommand
from symmpc_ros.control.wiring import Channel
from symmpc_ros.core.checks import Array
from symmpc_ros.estimation import Estimator
from symmpc_ros.ocp.flow import INSTANT

_LATENCIES = 9


class Feed:
    """`back` takes a command's entries to the model's order."""

    def __init__(
        self, estimator: Estimator, sensors: Mapping[str, Channel], timeouts: Mapping[str, float],
        safe: Array, back: np.ndarray,
    ) -> None:  # fmt: skip
        self._estimator, self._sensors, self._timeouts = estimator, sensors, timeouts
        self._safe, self._back = safe, back
        self._span = estimator.delay + estimator.memory + max(timeouts.values())
        self._sent = deque[SentCommand]()
        """A reset keeps these, as they may be yet to act."""
        self.reset()

    def reset(self) -> None:
        self._heard: dict[tuple[str, str], float] | None = None
        self._latencies = deque([0.0], maxlen=_LATENCIES)

    @property
    def latency(self) -> float:
        """What the next command's will probably be."""
        return median(self._latencies)

    def since_last_command(self, now: float) -> float:
        return now - self._sent[-1].time if self._sent else np.inf

    def take(self, observation: Observation) -> str:
        """Returns which variable is stale, if any is. Its topic may be busy with others."""
        estimator, now, sent = self._estimator, observation.time, list(observation.sent)
        samples = [sample for sample in observation.samples if sample.input in self._sensors]
        self._remember(sent, now)
        if self._heard is None:
            self._heard, sent = {}, list(self._sent)
            estimator.reset(self._safe)
            newest = (observation.latest.get(topic) for topic in self._sensors)
            samples += [sample for sample in newest if sample and sample not in samples]
        for command in sent:
            estimator.command(command.time + command.latency, command.value[self._back])
            self._latencies.append(command.latency)
        for sample in samples:
            if now - sample.time <= estimator.memory + self._timeouts[sample.input]:
                estimator.measure(sample.time, sample.value)
            else:
                estimator.too_late += 1
            for key in ((sample.input, name) for name in sample.value):
                self._heard[key] = max(self._heard.get(key, -np.inf), sample.time)
        for topic, channel in self._sensors.items():
            for name in () if channel.optional else channel.fields:
                if now - self._heard.get((topic, name), -np.inf) > self._timeouts[topic] + INSTANT:
                    return f"stale input: no recent message on {topic} has held {name}"
        return ""

    def _remember(self, commands: list[SentCommand], now: float) -> None:
        """Those from before a jump back of the clock are forgotten."""
        for command in commands:
            if self.since_last_command(command.time) < 0:
                self._sent.clear()
            self._sent.append(command)
        if self.since_last_command(now) < 0:
            self._sent.clear()
        while len(self._sent) > 1 and self._sent[1].time < now - self._span:
            self._sent.popleft()
