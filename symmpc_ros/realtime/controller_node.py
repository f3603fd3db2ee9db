"""The lifecycle node that runs any controller under deadlines."""

import gc
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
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
from symmpc_ros.core.errors import SetupError, describe
from symmpc_ros.msg import ControllerStatus
from symmpc_ros.realtime import messages, relay
from symmpc_ros.realtime.configuration import Configuration, configuration_id
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.executor import DeadlineExecutor
from symmpc_ros.realtime.health import Health
from symmpc_ros.realtime.input_reader import POLL_PERIOD, ros_name
from symmpc_ros.realtime.live_tuning import LiveTuning
from symmpc_ros.realtime.native.pacer import NativePacer
from symmpc_ros.realtime.node_clock import NodeClock
from symmpc_ros.realtime.node_parameters import NodeParameters
from symmpc_ros.realtime.outlets import Outlets
from symmpc_ros.realtime.pacer import Pacer, Parts, PythonPacer
from symmpc_ros.realtime.spec import ControllerSpec
from symmpc_ros.realtime.subscriber import LOOK_PERIOD

_REPORT_PERIOD = 1.0


class ControllerNode(LifecycleNode):
    """A lifecycle node that runs a controller, and publishes a command and a status each tick.

    It must be spun by a `DeadlineExecutor`, as `run_node` does.

    Args:
        spec: The controller's settings, topics and message conversions.
        **node_options: Keyword arguments of rclpy's `LifecycleNode`, such as `namespace`.
            `node_name` replaces the spec's name.
    """

    def __init__(self, spec: ControllerSpec, **node_options: Any) -> None:
        super().__init__(node_options.pop("node_name", spec.name), **node_options)
        self._spec = spec
        self._pacer: Pacer | None = None
        self._activity = deque[Pacer]()
        """Holds the pacer while it ticks. Whichever thread takes it out stops it."""
        self._node_clock, self._announcing = NodeClock(self), threading.Lock()
        self._failure = self._logged = ""
        self._health = Health()
        self._node_parameters = NodeParameters(
            self, spec.settings, spec.neighbours or {}, lambda: self._pacer is not None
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
        self.create_timer(LOOK_PERIOD, self._look, clock=self._steady)
        self._starter = self.create_timer(0.0, self._autostart, clock=self._steady)

    @property
    def is_active(self) -> bool:
        """Whether the node is active, and so runs its controller."""
        return bool(self._activity)

    @property
    def settings(self) -> Any:
        """The settings with which the node was last configured."""
        return self._settings

    def stop(self, cause: str = "shutting down") -> None:
        """Publish the safe command and stop the ticks. Call this before ROS is shut down.

        Args:
            cause: The reason that the last status message gives.
        """
        try:
            pacer = self._activity.pop()
        except IndexError:
            return
        pacer.ticker.wind_down()
        pacer.stop(cause)
        if not self.context.ok() or self._outlets is None:
            return
        self._announce()
        self._outlets.commands.wait_for_all_acked(Duration(seconds=0.2))
        self._report()

    def destroy_node(self) -> None:
        """Stop the controller if it is active, and release the node's resources."""
        if self.context.ok():
            self.stop()
        self._clean_up()
        super().destroy_node()
        # rclpy leaves this to hold the node and its participant. On loopback, DDS finds only 32.
        self._state_machine.destroy_when_not_in_use()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Internal. Reads the parameters and makes the controller."""
        return self._attempt("configure", self._configure)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Internal. Starts the ticks."""
        return self._attempt("activate", self._activate)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Internal. Publishes the safe command and stops the ticks."""
        return self._attempt("deactivate", partial(self.stop, "deactivated"))

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Internal. Discards the controller."""
        return self._attempt("clean up", self._clean_up)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Internal. Stops the ticks and discards the controller."""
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
        if self._spec.bind:
            self._close_outlets()
        self.get_logger().info("configuring")
        controller = spec.make_controller(settings)
        spec.check(controller, settings)
        if description := controller.describe():
            self.get_logger().info(description)
        loop = ControlLoop(controller, settings)
        names = [spec.input(name).name for name in (*loop.inputs, *loop.optional_inputs)]
        names += [spec.command.name, "~/status"]
        resolved = {name: self.resolve_topic_name(ros_name(self, name)) for name in names}
        recorded = Configuration.of(spec.name, settings, resolved, len(spec.revisions))
        text = replace(recorded, files={**recorded.files, **controller.recorded_files}).to_text()
        spec.command.encode(controller.safe_command({}), settings)  # Fail here, not in a tick.
        threadpool_limits(1)
        self._settings, self._health = settings, Health()
        status = ControllerStatus(configuration_id=configuration_id(text))
        self._outlets = self._outlets or Outlets(self, spec)
        self._node_clock.refresh()
        parts = Parts(
            self, spec, settings, loop, self._outlets, self._node_clock, self._health, status,
            self._statuses, self._announce,
        )  # fmt: skip
        try:
            self._pacer = self._make_pacer(parts)
        except Exception:
            self._clean_up()
            raise
        if spec.attendant:
            self._outlets.attendant = spec.attendant(self, controller, self._now)
        if TUNING in loop.optional_inputs:
            self._live = LiveTuning(self, controller, spec.input(TUNING))
            self._node_parameters.tune_by(self._live)
        self._configurations.publish(String(data=text))

    def _make_pacer(self, parts: Parts) -> Pacer:
        try:
            return NativePacer(parts)
        except SetupError as error:
            slower = ", and one command goes out in each period" * (
                parts.settings.commands_per_period > 1
            )
            self.get_logger().warning(
                f"running without the native tick, as {error}: code that holds the GIL stops the "
                f"commands{slower}"
            )
            return PythonPacer(parts)

    def _activate(self) -> None:
        executor, pacer = self.executor, self._pacer
        if not isinstance(executor, DeadlineExecutor) or pacer is None:
            raise SetupError("this node must be added to a symmpc_ros.realtime.DeadlineExecutor")
        gc.freeze()
        pacer.reader.drop_unstamped()
        refusals = pacer.start(executor, self.stop)
        self._activity.append(pacer)
        if refusals:
            self.get_logger().warning(f"running without {'; '.join(refusals)}")
        self._announce()

    def _clean_up(self) -> None:
        pacer, self._pacer = self._pacer, None
        if pacer is not None:
            pacer.close()
        if self._live:
            self._node_parameters.tune_by(None)
            self._live.close()
        if self._spec.bind:
            self._close_outlets()
        elif self._outlets:
            self._outlets.dismiss_attendant()
        self._live = None

    def _close_outlets(self) -> None:
        outlets, self._outlets = self._outlets, None
        if outlets:
            outlets.close()

    def _look(self) -> None:
        if not self._activity:
            self._node_clock.refresh()
        if self._pacer:
            self._pacer.reader.look()

    def _on_reset(self, _request: Any, response: Any) -> Any:
        response.success = self._pacer is not None
        response.message = "reset at the next tick" if response.success else "not configured"
        if self._pacer is not None:
            self._pacer.ticker.request_reset()
        return response

    def _announce(self) -> None:
        # Under a lock, so that the last to publish has seen the last change.
        with self._announcing:
            ready = any(not pacer.reader.unheard for pacer in tuple(self._activity))
            self._readiness.publish(Bool(data=ready))

    def _report(self) -> None:
        pacer = self._pacer
        with suppress(IndexError):
            if pacer:
                self.get_logger().error(pacer.errors.pop())
        losses = (pacer.losses() if pacer else {}) | {"dropped_log_lines": relay.dropped_lines()}
        status = self._health.report("not active", losses, pacer.problem() if pacer else "")
        if self._failure:
            status.level, status.message = DiagnosticStatus.ERROR, self._failure
            self._publish_safe_unconfigured()
        elif pacer and self._activity and not pacer.has_ticked():
            awaited = ", ".join([*sorted(pacer.reader.unheard), "the first tick"])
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
        if self._spec.stop_message is not None and not self._activity:
            with suppress(Exception):
                self._outlets = self._outlets or Outlets(self, self._spec)
                message = self._spec.stop_message(self._node_parameters.value)
                self._outlets.commands.publish(messages.stamped(message, self._now(), self._now()))

    def _now(self) -> int:
        return self._node_clock.now()
