"""A file's bytes or text, in any usual encoding and within the limit of size."""

import codecs
from pathlib import Path

from symmpc_ros.core.errors import InputError

MAX_FILE_BYTES = 20_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_binary(data: bytes) -> bool:
    """Whether it is a .npz or a .mat file."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06", b"MATLAB"))


def read_bytes(path: str | Path) -> bytes:
    """Return a file's bytes. A file that is unreadable or over 20 MB raises `InputError`.

    Args:
        path: The file's path, in which `~` stands for the home folder.
    """
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return data


def read_text(path: str | Path) -> str:
    """Return a file's text, decoded from UTF-8, UTF-16, UTF-32 or else Windows-1252.

    A file that is unreadable, binary or over 20 MB raises `InputError`.

    Args:
        path: The file's path, in which `~` stands for the home folder.
    """
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.rstrip("\x1a")
