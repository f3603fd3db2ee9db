"""The lifecycle node that runs any controller under deadlines."""

import gc
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger
from threadpoolctl import threadpool_limits

from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.controller import TUNING
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.control.time_budget import Share
from symmpc_ros.core.errors import SetupError, describe
from symmpc_ros.msg import ControllerStatus
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.configuration import Configuration, configuration_id
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.executor import DeadlineExecutor
from symmpc_ros.realtime.health import Health
from symmpc_ros.realtime.input_reader import POLL_PERIOD, InputReader, ros_name
from symmpc_ros.realtime.latches import LOOK_PERIOD
from symmpc_ros.realtime.live_tuning import LiveTuning
from symmpc_ros.realtime.node_parameters import NodeParameters
from symmpc_ros.realtime.outlets import Outlets
from symmpc_ros.realtime.privileges import request_privileges
from symmpc_ros.realtime.schedule import PeriodicTask, Release
from symmpc_ros.realtime.spec import ControllerSpec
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
        self._reader: InputReader | None = None
        self._tasks: list[PeriodicTask] = []
        self._failure = self._logged = ""
        self._health = Health()
        self._node_parameters = NodeParameters(
            self, spec.settings, spec.neighbours or {}, lambda: self._ticker is not None
        )
        publisher = self.create_publisher
        # Topics that depend on the settings are made when those are read.
        self._outlets = None if spec.bind else Outlets(self, spec)
        self._live: LiveTuning | None = None
        self._statuses = publisher(ControllerStatus, "~/status", messages.HISTORY_QOS)
        self._configurations = publisher(String, "~/configuration", messages.LATCHED_QOS)
        self._diagnostics = publisher(DiagnosticArray, "/diagnostics", 10)
        self._readiness = publisher(Bool, "~/ready", messages.LATCHED_QOS)
        self.create_service(Trigger, "~/reset", self._on_reset)
        # Steady time, so that reports go on while simulated time stands still.
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_REPORT_PERIOD, self._report, clock=self._steady)
        self.create_timer(LOOK_PERIOD, self._look_for_latches, clock=self._steady)
        self._starter = self.create_timer(0.0, self._autostart, clock=self._steady)

    def stop(self, cause: str = "shutting down") -> None:
        """Publish the safe command and stop ticking. Call this before the context is closed."""
        tasks, self._tasks = self._tasks, []
        if not tasks or self._ticker is None or self._outlets is None:
            return
        self._ticker.stop(self._now(), cause)
        for task in tasks:
            self._tick_executor.remove_periodic(task)
        self._announce()
        self._outlets.commands.wait_for_all_acked(Duration(seconds=0.2))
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

    def _LifecycleNodeMixin__change_state(self, transition_id: int) -> TransitionCallbackReturn:
        """Jazzy's rclpy lets the error of an illegal request escape, which would end the node."""
        try:
            return super()._LifecycleNodeMixin__change_state(transition_id)
        except rclpy_implementation.RCLError:
            self.get_logger().error(f"transition {transition_id} is not possible in this state")
            return TransitionCallbackReturn.ERROR

    def _attempt(self, name: str, transition: Callable[[], None]) -> TransitionCallbackReturn:
        """rclpy swallows a transition's exception, so the cause is logged here."""
        self.destroy_timer(self._starter)  # Whoever asks for a transition takes over the start.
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
            give_up = time.monotonic() + self._settings.recorder_timeout
            attempt = partial(self._activate_once_heard, give_up)
            self._starter = self.create_timer(POLL_PERIOD, attempt, clock=self._steady)
            attempt()

    def _activate_once_heard(self, give_up: float) -> None:
        """DDS may take seconds to connect two processes, and drops what is sent before."""
        heard = self._readiness.get_subscription_count() > 0
        if not heard and time.monotonic() < give_up:
            return
        if not heard and self._settings.recorder_timeout:
            self.get_logger().warning("no recorder has connected; starting without one")
        self.trigger_activate()

    def _configure(self) -> None:
        settings: ControllerSettings = self._node_parameters.read()
        spec = self._spec.bound(settings)
        self.get_logger().info("configuring; the first time, compiling may take a minute")
        controller = spec.make_controller(settings)
        spec.check(controller, settings)
        if description := controller.describe():
            self.get_logger().info(description)
        loop = ControlLoop(controller, settings)
        topics = [spec.input(name) for name in (*loop.inputs, *loop.optional_inputs)]
        names = [topic.name for topic in topics] + [spec.command.name, "~/status"]
        resolved = {name: self.resolve_topic_name(ros_name(self, name)) for name in names}
        text = Configuration.of(spec.name, settings, resolved, len(spec.revisions)).to_text()
        spec.command.encode(controller.safe_command({}), settings)  # Fail here, not in a tick.
        threadpool_limits(1)
        self._settings, self._health = settings, Health()
        status = ControllerStatus(configuration_id=configuration_id(text))
        self._outlets = self._outlets or Outlets(self, spec)
        self._ticker = Ticker(loop, partial(self._publish, self._outlets, status))
        self._reader = InputReader(self, topics, self._ticker, self._now)
        self._look_for_latches()
        if TUNING in loop.optional_inputs:
            self._live = LiveTuning(self, controller, spec.input(TUNING))
            self._node_parameters.tune_by(self._live)
        self._configurations.publish(String(data=text))

    def _activate(self) -> None:
        executor, settings = self.executor, self._settings
        ticker, reader = self._ticker, self._reader
        if not isinstance(executor, DeadlineExecutor) or ticker is None or reader is None:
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
            self._poll(reader, Share.READING * settings.deadline_in_force)
            ticker.release(release, self._now() if release.sim_time is None else release.sim_time)

        def between_ticks(_release: Release) -> None:
            self._poll(reader, Share.READING * min(POLL_PERIOD, settings.deadline_in_force))
            ticker.object_at_once(self._now())

        reader.drop_unstamped()
        ticker.resume(max(settings.realtime_priority - 1, 0))
        self._tick_executor, wait = executor, -self._now() % settings.period_ns
        self._tasks = [
            executor.add_periodic(
                on_release,
                period=settings.period,
                deadline=settings.deadline_in_force,
                on_deadline=ticker.expire,
                clock=self.get_clock(),
                start=time.monotonic() + wait / 1e9 if settings.ticks_on_the_clock else None,
            )
        ]
        if settings.use_sim_time or settings.period > POLL_PERIOD:
            self._tasks.append(executor.add_periodic(between_ticks, period=POLL_PERIOD))
        self._announce()

    def _clean_up(self) -> None:
        if self._reader is not None and self._ticker is not None:
            self._reader.close()
            self._ticker.close()
        self._reader = self._ticker = None
        if self._live:
            self._node_parameters.tune_by(None)
            self._live.close()
        if self._outlets and self._spec.bind:
            self._outlets.close()
            self._outlets = None
        self._live = None

    def _look_for_latches(self) -> None:
        if self._reader:
            self._reader.latches.look()

    def _poll(self, reader: InputReader, seconds: float) -> None:
        unheard = reader.unheard
        reader.poll(seconds)
        if reader.unheard != unheard:
            self._announce()

    def _on_reset(self, _request: Any, response: Any) -> Any:
        response.success = self._ticker is not None
        response.message = "reset at the next tick" if response.success else "not configured"
        if self._ticker is not None:
            self._ticker.request_reset()
        return response

    def _publish(self, outlets: Outlets, status: ControllerStatus, record: TickRecord) -> None:
        outlets.publish(record, self._settings)
        self._statuses.publish(messages.fill_status(status, record))
        self._health.count(record)
        outlets.displays.offer(record.view, self._settings, record.stamp)

    def _announce(self) -> None:
        ready = bool(self._tasks and self._reader and not self._reader.unheard)
        self._readiness.publish(Bool(data=ready))

    def _report(self) -> None:
        reader, tasks = self._reader, self._tasks
        if reader and reader.refusals:
            self.get_logger().error(reader.refusals.pop())
        status = self._health.report(idle="not active")
        if self._failure:
            status.level, status.message = DiagnosticStatus.ERROR, self._failure
            self._publish_safe_unconfigured()
        elif reader and tasks and not tasks[0].releases:
            awaited = ", ".join([*sorted(reader.unheard), "the first tick"])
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
        if self._spec.stop_message is not None and self._outlets and not self._tasks:
            with suppress(Exception):
                message = self._spec.stop_message(self._node_parameters.value)
                self._outlets.commands.publish(messages.stamped(message, self._now(), self._now()))

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)
