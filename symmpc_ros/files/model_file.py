"""Read a model's named arrays from YAML, .npz or .mat. The content tells which, not the name."""

import io
import zipfile
from typing import Any

import numpy as np
import scipy.io

from symmpc_ros.core.errors import InputError
from symmpc_ros.files.parameter_files import parse_yaml
from symmpc_ros.files.tables import is_binary, read_bytes, read_text

MAX_UNPACKED_BYTES = 10**9
_MOST_NUMBERS = 10**7
_DEEPEST = 3


def read_entries(path: str) -> dict[str, Any]:
    """Arrays, or text, by name. The parts of a coupling have names such as `A.neighbours.-1`."""
    data = read_bytes(path)
    if not is_binary(data):
        document = parse_yaml(read_text(path), path)
        if not isinstance(document, dict):
            raise InputError(f"{path} must hold names with values, such as 'A: [[1, 0], [0, 1]]'")
    elif data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is in MATLAB's HDF5 format; save it with -v7")
    else:
        try:
            document = _read_mat(data) if data.startswith(b"MATLAB") else _read_npz(data)
        except Exception as error:  # Both libraries raise whatever the damage leads to.
            raise InputError(f"cannot read {path}: {error}") from None
    entries: dict[str, Any] = {}
    try:
        _flatten(document, (), entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return entries


def _read_npz(data: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        return dict(arrays)


def _read_mat(data: bytes) -> dict[str, Any]:
    for name, shape, kind in scipy.io.whosmat(io.BytesIO(data)):
        _check_size(8 * int(np.prod(shape, dtype=object)))
        if kind in ("cell", "object", "opaque", "function"):
            raise InputError(f"{name} is a MATLAB {kind}; save plain matrices, as from ssdata")
    variables = scipy.io.loadmat(io.BytesIO(data))
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _check_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to over the limit of {MAX_UNPACKED_BYTES // 10**6} MB")


def _flatten(value: Any, keys: tuple[str, ...], entries: dict[str, Any]) -> None:
    name = ".".join(keys)
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        value = {field: value[field].item() for field in value.dtype.names}
    if not isinstance(value, dict):
        converted = _convert(name, value)
        # An empty matrix is how MATLAB leaves something out.
        if getattr(converted, "size", 1) and not (isinstance(converted, list) and not converted):
            entries[name] = converted
    elif len(keys) == _DEEPEST or len(entries) > 10**5:
        raise InputError(f"{name} is nested too deeply, or has too many parts")
    else:
        for key, part in value.items():
            _flatten(part, (*keys, str(key).strip()), entries)


def _convert(name: str, value: Any) -> Any:
    if hasattr(value, "toarray"):
        return value.toarray()
    if isinstance(value, np.ndarray):
        return str(value.item()) if value.dtype.kind == "U" and value.size == 1 else value
    if value is None:
        raise InputError(f"{name} has no value")
    if not isinstance(value, list):
        return value if name == "P" and isinstance(value, str) else _number(name, value)
    if sum(len(row) for row in value if isinstance(row, list)) > _MOST_NUMBERS:
        raise InputError(f"{name} has more than {_MOST_NUMBERS} numbers; use .npz")
    return [
        [_number(name, item) for item in row] if isinstance(row, list) else _number(name, row)
        for row in value
    ]


def _number(name: str, value: Any) -> float:
    """YAML spells infinity .inf, but people write inf."""
    try:
        if not isinstance(value, bool):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    shown = "a list nested too deeply" if isinstance(value, list | dict) else repr(value)
    raise InputError(f"{name} must hold numbers, got {shown}")
