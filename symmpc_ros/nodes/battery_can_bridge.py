"""The node between a BMS's CAN bus and the balancer's topics."""

import threading
from contextlib import suppress
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import BatteryState

from symmpc_ros.apps.battery.can.decoder import Decoder
from symmpc_ros.apps.battery.can.settings import NODE, CanSettings
from symmpc_ros.apps.battery.can.switches import Switches
from symmpc_ros.apps.battery.job import BatteryJob
from symmpc_ros.apps.battery.schedule import Slot
from symmpc_ros.core.errors import InputError, describe
from symmpc_ros.core.optional import import_can
from symmpc_ros.msg import BalancingCommand
from symmpc_ros.nodes.battery_balancer import from_reading
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.node_parameters import NodeParameters
from symmpc_ros.runs.selection import node_settings

_LONGEST_WAIT = 0.01  # s, and so the delay of a new command


class CanBridgeNode(Node):
    """One thread reads and writes the bus. If that ends, it leaves every switch off."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__(NODE, **node_options)
        self.finished = threading.Event()
        self._runner = threading.Thread(target=self._run, name="bus", daemon=True)
        neighbours = node_settings(BatteryJob())
        settings = NodeParameters(self, CanSettings, neighbours, lambda: True).read()
        self._decoder = Decoder(settings)
        self._switches = Switches(settings) if settings.switch else None
        self._can = import_can()
        self._bus = self._open(settings)
        self._states = self.create_publisher(BatteryState, "battery_state", 200)
        if self._switches:
            self.create_subscription(
                BalancingCommand, "balancing_command", self._on_command, messages.COMMAND_QOS
            )
        self._complaints: dict[str, float] = {}
        self._runner.start()

    def stop(self) -> None:
        self.finished.set()
        if self._runner.is_alive():
            self._runner.join()

    def destroy_node(self) -> None:
        self.stop()
        super().destroy_node()

    def _open(self, settings: CanSettings) -> Any:
        options = {"bitrate": settings.bitrate} if settings.bitrate else {}
        if settings.interface == "socketcan":
            options["fd"] = True
        try:
            return self._can.Bus(settings.channel, settings.interface, **options)
        except Exception as error:  # Each interface has its own.
            where = f"channel {settings.channel} of {settings.interface}"
            raise InputError(f"cannot open the {where}: {describe(error)}") from None

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _on_command(self, command: BalancingCommand) -> None:
        assert self._switches
        slots = [Slot(s.cell, s.direction, s.start, s.duration) for s in command.schedule]
        stamp, expiry = messages.stamp_of(command), messages.from_time(command.valid_until)
        try:
            self._switches.follow(slots, stamp / 1e9, expiry / 1e9)
        except InputError as error:
            self._complain("all switches are off", error)

    def _run(self) -> None:
        try:
            while not self.finished.is_set():
                self._exchange()
        finally:
            self.finished.set()
            if self._switches:
                self._switches.follow([], 0.0, 0.0)
                self._switches.resend()
                self._send(self._switches)
            with suppress(Exception):
                self._bus.shutdown()

    def _exchange(self) -> None:
        wait, decoder = _LONGEST_WAIT, self._decoder
        if self._switches:
            is_sent, now = self._send(self._switches), self._now()
            wait = min(max(self._switches.next_change(now) - now, 0.0), wait) if is_sent else wait
        try:
            bad, frame = decoder.bad_frames, self._bus.recv(wait)
            if frame is not None:
                decoder.take(frame, self._now())
            if decoder.bad_frames > bad:
                self._complain("a frame does not fit the DBC", hex(frame.arbitration_id))
        except (self._can.CanError, OSError) as error:
            self._complain("cannot read the bus", error)
            self.finished.wait(_LONGEST_WAIT)
        if reading := decoder.reading(now := self._now()):
            self._states.publish(messages.stamped(from_reading(reading), round(now * 1e9)))

    def _send(self, switches: Switches) -> bool:
        """If a frame that opens a switch cannot be sent, none that closes one follows it."""
        try:
            for frame in switches.frames(self._now()):
                self._bus.send(frame, timeout=_LONGEST_WAIT)
        except (self._can.CanError, OSError) as error:
            switches.resend()
            self._complain("cannot write to the bus", error)
            return False
        return True

    def _complain(self, what: str, cause: object) -> None:
        if abs(self._now() - self._complaints.get(what, 0.0)) > 5:
            self._complaints[what] = self._now()
            self.get_logger().error(f"{what}: {cause}")
