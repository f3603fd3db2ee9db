"""The lifecycle node that runs any controller under deadlines."""

import gc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger
from threadpoolctl import threadpool_limits

from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.tick import Receipt, TickRecord
from symmpc_ros.errors import SetupError
from symmpc_ros.msg import ControllerStatus
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.configuration import Configuration, configuration_id
from symmpc_ros.realtime.control_loop import ControlLoop, describe
from symmpc_ros.realtime.executor import DeadlineExecutor
from symmpc_ros.realtime.health import Health
from symmpc_ros.realtime.node_parameters import NodeParameters
from symmpc_ros.realtime.privileges import request_privileges
from symmpc_ros.realtime.schedule import PeriodicTask, Release
from symmpc_ros.realtime.spec import ControllerSpec, Topic
from symmpc_ros.realtime.ticker import Ticker

_REPORT_PERIOD = 1.0


class ControllerNode(LifecycleNode):
    """While active it publishes a command and a status on every tick.

    It needs a `DeadlineExecutor`. Keyword arguments go to rclpy's `LifecycleNode`.
    """

    def __init__(self, spec: ControllerSpec, **node_options: Any) -> None:
        super().__init__(node_options.pop("node_name", spec.name), **node_options)
        self._spec = spec
        self._ticker: Ticker | None = None
        self._task: PeriodicTask | None = None
        self._inputs: list[Any] = []
        self._unheard: set[str] = set()
        self._failure = self._logged = ""
        self._health = Health()
        self._node_parameters = NodeParameters(
            self, spec.settings, spec.neighbours or {}, lambda: self._ticker is not None
        )
        publisher = self.create_publisher
        self._commands = publisher(
            spec.command.message_type, spec.command.name, messages.COMMAND_QOS
        )
        self._statuses = publisher(ControllerStatus, "~/status", messages.HISTORY_QOS)
        self._configurations = publisher(String, "~/configuration", messages.LATCHED_QOS)
        self._diagnostics = publisher(DiagnosticArray, "/diagnostics", 10)
        self._readiness = publisher(Bool, "~/ready", messages.LATCHED_QOS)
        self.create_service(Trigger, "~/reset", self._on_reset)
        # Steady time, so that reports go on while simulated time stands still.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_REPORT_PERIOD, self._report, clock=steady)
        self._starter = self.create_timer(0.0, self._autostart, clock=steady)

    def stop(self, cause: str = "shutting down") -> None:
        """Publish the safe command and stop ticking. Call this before the context is closed."""
        task, self._task = self._task, None
        if task is None or self._ticker is None:
            return
        self._ticker.stop(self._now(), cause)
        self._tick_executor.remove_periodic(task)
        self._announce()
        self._commands.wait_for_all_acked(Duration(seconds=0.2))
        self._report()

    def destroy_node(self) -> None:
        if self.context.ok():
            self.stop()
        self._clean_up()
        super().destroy_node()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("configure", self._configure)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("activate", self._activate)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("deactivate", partial(self.stop, "deactivated"))

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("clean up", self._clean_up)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._attempt("shut down", self.stop)
        return self.on_cleanup(state)

    def _attempt(self, name: str, transition: Callable[[], None]) -> TransitionCallbackReturn:
        """rclpy swallows a transition's exception, so the cause is logged here."""
        try:
            transition()
        except Exception as error:
            self._failure = self._logged = f"cannot {name}: {describe(error)}"
            self.get_logger().error(self._failure)
            self._report()
            return TransitionCallbackReturn.FAILURE
        self._failure = ""
        return TransitionCallbackReturn.SUCCESS

    def _autostart(self) -> None:
        self.destroy_timer(self._starter)
        wanted = self._node_parameters.value("autostart")
        if wanted and self.trigger_configure() == TransitionCallbackReturn.SUCCESS:
            self.trigger_activate()

    def _configure(self) -> None:
        spec = self._spec
        settings: ControllerSettings = self._node_parameters.read()
        controller = spec.make_controller(settings)
        topics = [spec.input(name) for name in controller.inputs]
        names = [topic.name for topic in topics] + [spec.command.name, "~/status"]
        resolved = {name: self.resolve_topic_name(name) for name in names}
        text = Configuration.of(spec.name, settings, resolved).to_text()
        loop = ControlLoop(controller, settings)
        spec.command.encode(controller.safe_command({}), settings)  # Fail here, not in a tick.
        threadpool_limits(1)
        self._settings, self._health = settings, Health()
        self._ticker = Ticker(loop, partial(self._publish, configuration_id(text)))
        self._unheard = set(controller.inputs)
        for topic in topics:
            callback = partial(self._on_input, self._ticker, topic)
            self._inputs.append(
                self.create_subscription(
                    topic.message_type, topic.name, callback, messages.SENSOR_QOS
                )
            )
        self._configurations.publish(String(data=text))

    def _activate(self) -> None:
        executor, ticker, settings = self.executor, self._ticker, self._settings
        if not isinstance(executor, DeadlineExecutor) or ticker is None:
            raise SetupError("this node must be added to a symmpc_ros.realtime.DeadlineExecutor")
        if refusals := request_privileges(
            executor.tick_thread_id,
            priority=settings.realtime_priority,
            cpus=settings.cpu_affinity,
            lock_memory=settings.lock_memory,
        ):
            self.get_logger().warning(f"running without {'; '.join(refusals)}")
        gc.freeze()

        def on_release(release: Release) -> None:
            ticker.release(release, self._now() if release.sim_time is None else release.sim_time)

        ticker.resume()
        self._tick_executor = executor
        self._task = executor.add_periodic(
            on_release,
            period=settings.period,
            deadline=settings.deadline_in_force,
            on_deadline=ticker.expire,
            clock=self.get_clock(),
        )
        self._announce()

    def _clean_up(self) -> None:
        while self._inputs:
            self.destroy_subscription(self._inputs.pop())
        if self._ticker is not None:
            self._ticker.close()
        self._ticker = None

    def _on_input(self, ticker: Ticker, topic: Topic, message: Any) -> None:
        stamp = messages.stamp_of(message) or self._now()
        receipt = Receipt(topic.name, stamp, messages.fingerprint(message))
        arrival = ticker.loop.read(receipt, partial(topic.to_value, message))
        ticker.put(arrival)
        if arrival.refusal:
            self.get_logger().error(
                f"bad input on {topic.name}: {arrival.refusal}",
                throttle_duration_sec=_REPORT_PERIOD,
            )
        if topic.name in self._unheard:
            self._unheard.remove(topic.name)
            self._announce()

    def _on_reset(self, _request: Any, response: Any) -> Any:
        response.success = self._ticker is not None
        response.message = "reset at the next tick" if response.success else "not configured"
        if self._ticker is not None:
            self._ticker.request_reset()
        return response

    def _publish(self, configuration: int, record: TickRecord) -> None:
        command = self._spec.command.encode(record.command, self._settings)
        self._commands.publish(messages.stamped(command, record.stamp, record.valid_until))
        self._statuses.publish(messages.to_status(record, configuration))
        self._health.count(record)

    def _announce(self) -> None:
        self._readiness.publish(Bool(data=self._task is not None and not self._unheard))

    def _report(self) -> None:
        status = self._health.report(idle="not active")
        if self._failure:
            status.level, status.message = DiagnosticStatus.ERROR, self._failure
            self._publish_safe_unconfigured()
        elif self._task is not None and not self._task.releases:
            awaited = ", ".join([*sorted(self._unheard), "the first tick"])
            status.level, status.message = DiagnosticStatus.STALE, f"waiting for {awaited}"
        status.name = self.get_fully_qualified_name()
        self._diagnostics.publish(messages.stamped(DiagnosticArray(status=[status]), self._now()))
        if status.message != self._logged:
            if status.level == DiagnosticStatus.STALE:
                self.get_logger().info(status.message)
            elif status.level != DiagnosticStatus.OK:
                self.get_logger().warning(status.message)
        self._logged = status.message

    def _publish_safe_unconfigured(self) -> None:
        """A node that failed to start still says "stop", in a message that has already expired."""
        if self._spec.stop_message is not None and self._task is None:
            with suppress(Exception):
                message = self._spec.stop_message(self._node_parameters.value)
                self._commands.publish(messages.stamped(message, self._now(), self._now()))

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)
