"""The output of a run's nodes. All goes to a file, and what is not routine to the terminal too."""

import os
import re
import threading
import time
from pathlib import Path

from symmpc_ros.cli.output import note
from symmpc_ros.core.cache_folder import user_cache

_ROUTINE = re.compile(rb"(\x1b\[[\d;]*m)*\[(INFO|DEBUG)\]")
_KEPT_LOGS = 20
_POLL, _PATIENCE = 0.1, 2.0


class NodeLog:
    """The nodes write to the file themselves, so a paused terminal blocks only the echo."""

    def __init__(self, out: Path | None, name: str) -> None:
        self._ended, self._echo = (
            threading.Event(),
            threading.Thread(target=self._follow, daemon=True),
        )
        self.path: Path | None = None
        self.descriptor = 2
        try:
            path = out / "nodes.log" if out else _cached(name)
            self.descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        except OSError as error:
            note(f"warning: the nodes log to the terminal, as their file fails: {error.strerror}")
        else:
            self.path, self._start = path, os.fstat(self.descriptor).st_size

    def __enter__(self) -> "NodeLog":
        if self.path:
            self._echo.start()
        return self

    def __exit__(self, *_error: object) -> None:
        if self.path:
            self._ended.set()
            self._echo.join(_PATIENCE)
            os.close(self.descriptor)

    def _follow(self) -> None:
        assert self.path is not None
        with self.path.open("rb") as file:
            file.seek(self._start)
            begun, is_last = b"", False
            while not is_last:
                is_last = self._ended.wait(_POLL)
                *lines, begun = (begun + file.read() + b"\n" * is_last).split(b"\n")
                for line in (line for line in lines if line and not _ROUTINE.match(line)):
                    note(line.decode(errors="replace"))


def _cached(name: str) -> Path:
    """A new file in the user's cache, which keeps the newest few."""
    (folder := user_cache("logs")).mkdir(parents=True, exist_ok=True)
    for old in sorted(folder.glob("*.log"))[: 1 - _KEPT_LOGS]:
        old.unlink(missing_ok=True)
    return folder / f"{time.strftime('%Y%m%d-%H%M%S')}-{name}-{os.getpid()}.log"
