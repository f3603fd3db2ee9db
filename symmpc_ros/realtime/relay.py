"""Keep a paused terminal or a full pipe from blocking a node.

Standard output and error become pipes to a small process that always reads them. It covers what C
libraries write too, needs no GIL of ours, and still delivers the last words of a crash. That
process runs this file with the standard library alone.
"""

import mmap
import os
import signal
import stat
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile

_MOST_BYTES = 2**20
_PATIENCE = 1.0
_counters: list[mmap.mmap] = []


def dropped_lines() -> int:
    return sum(int.from_bytes(counter[:8], "little") for counter in _counters)


@contextmanager
def output_relayed() -> Iterator[None]:
    """A regular file does not block, and is left alone."""
    targets: dict[tuple[int, int], list[int]] = {}
    for descriptor in (1, 2):
        with suppress(OSError):
            if not stat.S_ISREG((status := os.fstat(descriptor)).st_mode):
                targets.setdefault((status.st_dev, status.st_ino), []).append(descriptor)
    if os.isatty(2):
        os.environ.setdefault("RCUTILS_COLORIZED_OUTPUT", "1")
    with ExitStack() as stack:
        for descriptors in targets.values():
            with suppress(OSError):  # Without a relay the node still runs.
                stack.enter_context(_relayed(descriptors))
        yield


@contextmanager
def _relayed(descriptors: list[int]) -> Iterator[None]:
    with TemporaryFile() as counter:
        counter.write(bytes(8))
        counter.flush()
        relay = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(counter.fileno())],
            stdin=subprocess.PIPE, stdout=descriptors[0], stderr=subprocess.DEVNULL,
            pass_fds=[counter.fileno()], start_new_session=True,
        )  # fmt: skip
        _counters.append(mmap.mmap(counter.fileno(), 8))
    assert relay.stdin is not None
    originals = [os.dup(descriptor) for descriptor in descriptors]
    with relay.stdin:
        for descriptor in descriptors:
            os.dup2(relay.stdin.fileno(), descriptor)
    try:
        yield
    finally:
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()
        for descriptor, original in zip(descriptors, originals, strict=True):
            os.dup2(original, descriptor)
            os.close(original)
        with suppress(subprocess.TimeoutExpired):
            relay.wait(1.5 * _PATIENCE)


class _Relay:
    """From standard input to standard output. When its queue is full, the oldest lines go."""

    def __init__(self, counter: mmap.mmap) -> None:
        self._counter, self._changed = counter, threading.Condition()
        self._queue, self._bytes, self._is_writing = deque[bytes](), 0, False
        self._dropped = self._told = 0

    def run(self) -> None:
        threading.Thread(target=self._write, daemon=True).start()
        while data := os.read(0, 2**16):
            with self._changed:
                self._queue.append(data)
                self._bytes += len(data)
                while self._bytes > _MOST_BYTES:
                    self._dropped += self._take().count(b"\n")
                    self._counter[:8] = self._dropped.to_bytes(8, "little")
                self._changed.notify_all()
        with self._changed:
            while (self._queue or self._is_writing) and self._changed.wait(_PATIENCE):
                pass

    def _take(self) -> bytes:
        self._bytes -= len(data := self._queue.popleft())
        return data

    def _write(self) -> None:
        while True:
            with self._changed:
                self._is_writing = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._queue)
                data, self._is_writing = self._take(), True
                if count := self._dropped - self._told:
                    data = (
                        b"\n[%d lines were dropped while the output was blocked]\n" % count + data
                    )
                self._told = self._dropped
            with suppress(OSError):  # Nobody reads any more.
                while data:
                    data = data[os.write(1, data) :]


if __name__ == "__main__":
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    _Relay(mmap.mmap(int(sys.argv[1]), 8)).run()
    os._exit(0)
