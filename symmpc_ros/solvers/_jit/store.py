"""The files of compiled code: those of the build, and those that were compiled on first use.

Damaged machine code would abort the process, so each file begins with a checksum.
"""

import hashlib
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from symmpc_ros.core.cache_folder import user_cache

SHIPPED = Path(__file__).with_name("machine_code")
_BESIDE_THE_SOURCES = Path(__file__).with_name("__pycache__") / "machine_code"
_CHECKSUM_BYTES = 32


def writable_folders() -> list[Path]:
    """In the order in which they are tried."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    return [_BESIDE_THE_SOURCES, user_cache("kernels")]


def read(name: Path) -> Iterator[bytes]:
    """Each whole copy. A damaged one is removed, if that is allowed."""
    for path in (folder / name for folder in (*writable_folders(), SHIPPED)):
        try:
            content = path.read_bytes()
        except OSError:
            continue
        code = content[_CHECKSUM_BYTES:]
        if hashlib.sha256(code).digest() == content[:_CHECKSUM_BYTES]:
            yield code
        else:
            warn_once(f"compiled code in {path.parent} is damaged, and is not used")
            with suppress(OSError):
                path.unlink()


def keep(name: Path, code: bytes) -> None:
    causes = []
    for folder in writable_folders():
        try:
            return write(folder / name, code)
        except OSError as error:
            causes.append(f"{folder}: {error.strerror}")
    return warn_once(
        f"compiled code cannot be kept ({'; '.join(causes)}), so each start compiles it again; "
        "set NUMBA_CACHE_DIR to a folder that can be written"
    )


def write(path: Path, code: bytes) -> None:
    """Whole or not at all, as another process may want it too."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        (draft := Path(folder, path.name)).write_bytes(hashlib.sha256(code).digest() + code)
        draft.replace(path)


@cache
def warn_once(text: str) -> None:
    warnings.warn(text, RuntimeWarning, stacklevel=1)
