"""A schedule carried out in time, as frames that say which cells are connected now."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from symmpc_ros.apps.battery.can.database import Database, Place
from symmpc_ros.apps.battery.can.settings import CanSettings
from symmpc_ros.apps.battery.schedule import Slot
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_can


class Switches:
    """All are off before the first schedule, and from the moment that one expires."""

    def __init__(self, settings: CanSettings) -> None:
        self._settings, self._can = settings, import_can()
        database = Database(settings.command_dbc or settings.dbc)
        self._places = database.find_each(
            "switch", settings.switch, settings.first_cell, settings.cells
        )
        self._counter, self._count = None, 0
        if settings.alive_counter:
            self._counter = database.find("alive_counter", settings.alive_counter).signal
        self._pages: dict[tuple[str, int], list[int]] = {}
        for cell, (message, signal) in enumerate(self._places):
            page = message.name, (signal.multiplexer_ids or [0])[0]
            self._pages.setdefault(page, []).append(cell)
        discharge, off, charge = (self._fits(value) for value in settings.switch_values)
        if not (discharge and off):
            raise InputError(f"switch_values {list(settings.switch_values)} do not fit the signals")
        self._can_charge, self._slots = charge, np.zeros((4, 0))
        self._sent, self._sent_at = np.zeros(settings.cells, int), -math.inf
        self.frames(0.0)  # Raises now if they cannot be encoded.
        self.resend()

    def follow(self, slots: Sequence[Slot], stamp: float, valid_until: float) -> None:
        """A schedule that is refused ends the last one too. Any thread may call this."""
        cells, ways, starts, durations = np.reshape(np.array(slots, float), (-1, 4)).T
        is_sound = (cells < self._settings.cells) & (np.abs(ways) == 1)
        is_sound &= (starts >= 0) & (durations >= 0) & np.isfinite(starts + durations)
        if not is_sound.all() or ((ways > 0).any() and not self._can_charge):
            self._slots = np.zeros((4, 0))
            slot = slots[int(np.argmin(is_sound)) if not is_sound.all() else int(ways.argmax())]
            raise InputError(f"these switches cannot carry out {slot}")
        ends = np.minimum(stamp + starts + durations, valid_until)
        # Slots that are end to end must not overlap by a rounding error.
        self._slots = np.array([cells, ways, stamp + starts, ends - 1e-6])

    def resend(self) -> None:
        """What was sent may not have arrived."""
        self._sent_at = -math.inf

    def next_change(self, now: float) -> float:
        edges = self._slots[2:]
        return float(edges[edges > now].min(initial=self._sent_at + self._settings.refresh))

    def frames(self, now: float) -> list[Any]:
        """What to send now. A cell is disconnected, in a frame of its own, before another is on."""
        cells, ways, starts, ends = self._slots
        wanted, is_on = np.zeros_like(self._sent), (starts <= now) & (now < ends)
        wanted[cells[is_on].astype(int)] = ways[is_on]
        is_due = not 0 <= now - self._sent_at < self._settings.refresh
        opened = np.where(wanted == self._sent, wanted, 0)
        frames = self._encode(opened, (opened != self._sent) | (self._sent_at == -math.inf))
        frames += self._encode(wanted, (wanted != opened) | is_due)
        self._sent, self._sent_at = wanted, now if is_due else self._sent_at
        return frames

    def _fits(self, value: int) -> bool:
        return all(
            -(2 ** (s.length - 1)) * s.is_signed <= value < 2 ** (s.length - s.is_signed)
            for _, s in self._places
        )

    def _encode(self, states: np.ndarray, changed: np.ndarray) -> list[Any]:
        pages = [cells for cells in self._pages.values() if changed[cells].any()]
        return [self._frame(self._places[cells[0]], states, cells) for cells in pages]

    def _frame(self, place: Place, states: np.ndarray, cells: list[int]) -> Any:
        message, settings = place.message, self._settings
        raw = {signal.name: signal.raw_initial or 0 for signal in message.signals}
        # The switches of cells that this pack does not have are off too.
        for number in range(settings.first_cell, settings.first_cell + settings.cells + len(raw)):
            if (name := settings.switch.format(number).rpartition(".")[2]) in raw:
                raw[name] = settings.switch_values[1]
        raw |= {self._places[c].signal.name: settings.switch_values[states[c] + 1] for c in cells}
        if place.signal.multiplexer_signal:
            raw[place.signal.multiplexer_signal] = place.signal.multiplexer_ids[0]
        if self._counter in message.signals:
            self._count += 1
            raw[self._counter.name] = self._count % 2**self._counter.length  # type: ignore[union-attr]
        try:
            data = message.encode(raw, scaling=False, strict=False)
        except Exception as error:
            raise InputError(f"switch: cannot encode {message.name}: {error}") from None
        return self._can.Message(
            arbitration_id=message.frame_id,
            is_extended_id=message.is_extended_frame,
            is_fd=message.is_fd,
            data=data,
        )
