"""Join each status of a bag to its command, as they stream past."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from symmpc_ros.control.tick import TickRecord
from symmpc_ros.core.errors import InputError
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.spec import Topic

# A recorder's queues are shorter than this, so the two are never further apart.
_WINDOW = 10_000


class Pairing:
    """A tick whose command is missing gets an empty one."""

    def __init__(self, command: Topic) -> None:
        self._topic, self._is_stamped = command, hasattr(command.message_type, "header")
        self._ticks, self._commands, self._count = deque[TickRecord](), dict[int, deque[Any]](), 0

    def add_command(self, message: Any) -> None:
        self._commands.setdefault(messages.stamp_of(message), deque()).append(message)
        self._count += 1
        if self._count > _WINDOW:
            self._pop(next(iter(self._commands)))

    def add_status(self, status: Any) -> None:
        try:
            self._ticks.append(messages.from_status(status, np.zeros(0)))
        except ValueError as error:
            raise InputError(f"a recorded status is damaged: {error}") from None

    def take(self, *, to_the_end: bool = False) -> Iterator[TickRecord]:
        """Those that are whole, or that have waited long enough."""
        while self._ticks:
            tick = self._ticks[0]
            # Older bags have no copy of a command without a header, and are matched by their order.
            stamp = tick.stamp if self._is_stamped else 0
            if messages.COMMAND_SIGNAL in tick.signals:
                tick.command = tick.signals[messages.COMMAND_SIGNAL]
            elif stamp in self._commands:
                try:
                    tick.command = np.array(self._topic.to_value(self._pop(stamp)), float)
                except ValueError as error:
                    raise InputError(f"a recorded status is damaged: {error}") from None
            elif not to_the_end and len(self._ticks) <= _WINDOW:
                return
            yield self._ticks.popleft()

    def _pop(self, stamp: int) -> Any:
        message, self._count = self._commands[stamp].popleft(), self._count - 1
        if not self._commands[stamp]:
            del self._commands[stamp]
        return message
