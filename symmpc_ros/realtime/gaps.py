"""Count a topic's lost messages, by the numbers that each publisher gives its own."""

from collections import deque
from collections.abc import Mapping
from typing import Any

# A missing message counts as lost once this many looks have passed, as it may yet be resent.
_LOOKS = 5
_MOST_PUBLISHERS = 256


class Gaps:
    def __init__(self) -> None:
        self._ends: dict[bytes, tuple[int, int]] = {}
        self._missing = self._publishers = self.lost = 0
        self._earlier = deque([0], maxlen=_LOOKS)

    def note(self, info: Mapping[str, Any]) -> bool:
        """For a message that has not been seen before. Returns whether a later one has."""
        number, gid = info.get("publication_sequence_number"), info.get("publisher_gid")
        # Jazzy does not say who has published, which matters only if there are several.
        if number is None or (not gid and self._publishers != 1):
            return False
        publisher = bytes(gid["data"]) if gid else b""
        first, last = self._ends.pop(publisher, (number, number - 1))
        # Without a name, a restarted publisher cannot be told from a late message.
        is_late = number <= last and bool(gid)
        if number > last:
            self._missing, last = self._missing + number - last - 1, number
        elif number > first:
            self._missing = max(self._missing - 1, 0)
        elif not gid:
            first = last = number  # It has been restarted.
        self._ends[publisher] = first, last
        if len(self._ends) > _MOST_PUBLISHERS:
            del self._ends[next(iter(self._ends))]
        return is_late

    def look(self, publishers: int) -> None:
        if publishers != self._publishers:
            self._ends.pop(b"", None)
        self._publishers = publishers
        self._earlier.append(self._missing)
        self.lost = max(self.lost, min(self._earlier))

    def forget(self) -> None:
        """Messages have been left unread on purpose."""
        self._ends.clear()

    def close(self) -> None:
        """Nothing more will come."""
        self.lost = max(self.lost, self._missing)
