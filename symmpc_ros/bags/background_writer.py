"""Write a bag on a thread of its own, so that a slow or full disk holds nothing else up."""

import threading
from collections import deque

from symmpc_ros.bags.writer import BagWriter

_CHECKPOINT_INTERVAL = 0.2
_MOST_BYTES = 2**27
_OVERHEAD = 150  # What Python needs for each queued message.
_PATIENCE = 10.0


class BackgroundWriter:
    """Its queue is bounded. What does not fit is dropped and counted."""

    def __init__(self, bag: BagWriter) -> None:
        self._bag, self._queue = bag, deque[tuple[str, int, bytes]]()
        self._queued = self._written = self.dropped = 0
        self.failure = ""
        """Why the bag ends early."""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="bag", daemon=True)
        self._thread.start()

    def write(self, topic: str, time: int, data: bytes) -> None:
        if self.failure:
            return
        if self._queued - self._written > _MOST_BYTES:
            self.dropped += 1
            return
        self._queued += len(data) + _OVERHEAD
        self._queue.append((topic, time, data))

    def close(self) -> None:
        """Waits for as long as the disk makes progress."""
        self._closing.set()
        written = -1
        while self._thread.is_alive() and written != self._written:
            written = self._written
            self._thread.join(_PATIENCE)
        if self._thread.is_alive():
            self.failure = "recording has stopped: the disk does not answer"

    def _run(self) -> None:
        try:
            while not self._closing.wait(_CHECKPOINT_INTERVAL):
                self._save()
            self._save()
        except OSError as error:
            self.failure = f"recording has stopped: {error.strerror}"
            self._queue.clear()
        finally:
            self._bag.close()

    def _save(self) -> None:
        for _ in range(len(self._queue)):
            topic, time, data = self._queue.popleft()
            self._bag.write(topic, time, data)
            self._written += len(data) + _OVERHEAD
        self._bag.checkpoint()
