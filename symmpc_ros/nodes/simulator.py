"""The node that runs any job's simulated plant."""

import threading
import time
from collections.abc import Mapping
from functools import partial
from heapq import heappop, heappush
from typing import Any

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, String

from symmpc_ros.control import SentCommand
from symmpc_ros.control.job import Job
from symmpc_ros.control.plant import PlantDriver
from symmpc_ros.msg import PlantState
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.configuration import Configuration
from symmpc_ros.realtime.node_parameters import NodeParameters
from symmpc_ros.realtime.spec import ControllerSpec, topic_in
from symmpc_ros.realtime.subscriber import Subscriber

_REPEAT_INTERVAL = 0.05
_SHED = 4
_DEEP = QoSProfile(depth=2000)


class SimulatorNode(Node):
    """With `use_sim_time` it publishes /clock and moves on as soon as each command has come.

    Without, it runs free on the wall clock and waits for nothing, as a real plant would.
    """

    def __init__(self, job: Job, controller: ControllerSpec, **node_options: Any) -> None:
        super().__init__(job.simulator_node, **node_options)
        neighbours = {job.controller_node: job.controller_settings}
        parameters = NodeParameters(self, job.simulator_settings, neighbours, lambda: True)
        self._settings = settings = parameters.read()
        controller = controller.bound(settings)
        self._plant, self._controller = job.make_plant(settings), controller
        self._first_readings = self._plant.measure()
        self._driver: PlantDriver | None = None
        members = job.members(settings)
        self._answered = [-1] * len(members)
        self._tolerated_lag = 2 * settings.period
        self._shed_samples = 0
        self._unsent: tuple[Mapping[str, Any], int] | None = None
        self._changed = threading.Condition()
        self.finished = threading.Event()

        self._states = self.create_publisher(PlantState, "~/state", messages.HISTORY_QOS)
        self._clocks = self.create_publisher(Clock, "/clock", 10) if settings.use_sim_time else None
        known = {
            controller.topic(m, topic.name)[1:]: topic
            for m in members
            for topic in controller.sensors
        }
        self._sensors = {
            name: (known[name], self.create_publisher(known[name].message_type, name, 200))
            for name in dict.fromkeys([*self._first_readings, *self._plant.later_readings])
        }
        topics = {"~/state": self.resolve_topic_name("~/state")}
        self.create_publisher(String, "~/configuration", messages.LATCHED_QOS).publish(
            String(data=Configuration.of(job.simulator_node, settings, topics).to_text())
        )
        command = controller.command
        self._polled, self._early = [], list[tuple[int, int, bytes]]()
        for number, member in enumerate(members):
            name, callback = topic_in(member, command.name)[1:], partial(self._on_command, number)
            if self._clocks:
                self.create_subscription(command.message_type, name, callback, messages.COMMAND_QOS)
            else:
                # An executor would not keep up with 1 kHz, and would add its delay to each command.
                self._polled.append(Subscriber(self, name, command.message_type, _DEEP))
        self._awaited = {topic_in(member, f"{job.controller_node}/ready")[1:] for member in members}
        self._awaited.update(settings.wait_for)
        for topic in list(self._awaited):
            self.create_subscription(
                Bool, topic, partial(self._on_ready, topic), messages.LATCHED_QOS
            )
        self._runner = threading.Thread(target=self._run, name="plant", daemon=True)
        self._runner.start()

    def stop(self) -> None:
        with self._changed:
            self.finished.set()
            self._changed.notify()
        self._runner.join()

    def destroy_node(self) -> None:
        self.stop()
        super().destroy_node()

    def _on_ready(self, topic: str, ready: Bool) -> None:
        with self._changed:
            if ready.data:
                self._awaited.discard(topic)
                self._changed.notify()

    def _on_command(self, member: int, message: Any, arrival: int = 0) -> None:
        value = np.array(self._controller.command.to_value(message), float)
        with self._changed:
            if self._driver is not None:
                # A standard message has no expiry, and perhaps no stamp: a watchdog ends it.
                stamp = messages.stamp_of(message) or arrival or self._driver.stamp
                expiry = stamp + 2 * self._settings.period_ns
                if hasattr(message, "valid_until"):
                    expiry = messages.from_time(message.valid_until)
                command = SentCommand(stamp / 1e9, expiry / 1e9, value)
                self._driver.receive(command, arrival or stamp, member)
                self._answered[member] = stamp
                self._changed.notify()

    def _take_commands(self, until: int, *, newest_only: bool = False) -> None:
        """On the wall clock: those that had arrived by then, even if the plant lags."""
        for member, subscriber in enumerate(self._polled):
            for taken in iter(subscriber.take, None):
                heappush(self._early, (taken.received or time.time_ns(), member, taken.data))
        due = []
        while self._early and self._early[0][0] <= until:
            due.append(heappop(self._early))
        if newest_only:
            due = sorted({entry[1]: entry for entry in due}.values())
        for arrival, member, data in due:
            message = deserialize_message(data, self._controller.command.message_type)
            self._on_command(member, message, arrival)

    def _run(self) -> None:
        try:
            if driver := self._wait_for_start():
                self._run_periods(driver)
                self._states.wait_for_all_acked(Duration(seconds=2))
        finally:
            self.finished.set()

    def _wait_for_start(self) -> PlantDriver | None:
        """Repeat the first readings until everyone has heard them; no first message is lost."""
        with self._changed:
            while not self.finished.is_set():
                # Zero would mean that there is no simulated time yet.
                start = self._settings.period_ns if self._clocks else time.time_ns()
                self._publish_readings(self._first_readings, start)
                self._take_commands(start)
                if not self._awaited:
                    self._driver = PlantDriver(
                        self._plant, self._settings, start, len(self._answered)
                    )
                    return self._driver
                self.get_logger().info(
                    f"waiting for {', '.join(sorted(self._awaited))}",
                    throttle_duration_sec=10.0,
                    skip_first=True,
                )
                self._changed.wait(_REPEAT_INTERVAL)
        return None

    def _run_periods(self, driver: PlantDriver) -> None:
        settings, began, first = self._settings, time.monotonic(), driver.stamp
        speed = settings.real_time_factor if self._clocks else 1.0
        while not self.finished.is_set():
            with self._changed:
                record = driver.record()
            self._states.publish(messages.to_plant_state(record))
            if record.finished:
                self.get_logger().info(
                    f"{'at' if self._plant.at_goal() else 'short of'} the goal after {record.step} "
                    f"periods, with {record.missing_commands} commands missing and "
                    f"{record.constraint_violations} periods outside the limits"
                )
                if self._shed_samples:
                    self.get_logger().warning(
                        f"the machine was too slow for {self._shed_samples} samples, of which only "
                        f"one in {_SHED} took a command and gave a reading"
                    )
                return
            for sample in range(samples := settings.samples_in_force):
                if sample % (samples // settings.commands_per_period):
                    self._publish_clock(driver.stamp)
                elif self._clocks:
                    self._wait_for_command(driver.stamp)
                due = began + (driver.next_sample - first) / 1e9 / speed if speed else 0.0
                if self.finished.wait(due - time.monotonic()):
                    return
                self._take_sample(driver, sample, time.monotonic() - due)

    def _take_sample(self, driver: PlantDriver, sample: int, lag: float) -> None:
        """A plant that falls behind its many commands sheds some, or it would never catch up."""
        settings = self._settings
        sheds = (
            not self._clocks
            and settings.commands_per_period >= 2 * _SHED
            and lag > settings.period / 5
        )
        self._shed_samples += sheds
        is_kept = not sheds or (sample + 1) % _SHED == 0
        if is_kept:
            self._take_commands(driver.next_sample, newest_only=sheds)
        self._warn_of_lag(lag)
        with self._changed:
            if readings := driver.advance():
                self._unsent = readings, driver.stamp
        if is_kept and self._unsent:
            self._publish_readings(*self._unsent)
            self._unsent = None

    def _warn_of_lag(self, seconds: float) -> None:
        """At each doubling. rclpy's own throttle takes a millisecond, and would add to the lag."""
        if not self._clocks and seconds > self._tolerated_lag:
            self._tolerated_lag = 2 * seconds
            self.get_logger().warning(
                f"the simulator is {seconds:.2g} s behind the wall clock, so its readings are old"
            )

    def _wait_for_command(self, stamp: int) -> None:
        """/clock is read best-effort, so it is repeated until every controller answers."""
        give_up = time.monotonic() + self._settings.command_timeout
        with self._changed:
            while time.monotonic() < give_up:
                self._publish_clock(stamp)
                if self._changed.wait_for(
                    lambda: min(self._answered) >= stamp or self.finished.is_set(), _REPEAT_INTERVAL
                ):
                    return

    def _publish_clock(self, stamp: int) -> None:
        if self._clocks:
            self._clocks.publish(Clock(clock=messages.to_time(stamp)))

    def _publish_readings(self, readings: Mapping[str, Any], stamp: int) -> None:
        for name, value in readings.items():
            topic, publisher = self._sensors[name]
            publisher.publish(messages.stamped(topic.encode(value, self._settings), stamp))
