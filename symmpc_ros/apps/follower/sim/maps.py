"""Nav2's map files: a YAML file that names an image."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image

from symmpc_ros.apps.follower.readings import Grid
from symmpc_ros.errors import InputError
from symmpc_ros.files import read_bytes, read_text

_MODES = ("trinary", "scale", "raw")
_MOST_CELLS = 10**8


def read_map(path: str, frame: str) -> Grid:
    """Its cells have the values that Nav2's map server gives them."""
    try:
        known = yaml.safe_load(read_text(path))
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{path} is not YAML: {' '.join(str(error).split())[:200]}") from None
    if not isinstance(known, dict):
        raise InputError(f"{path} must be a map's YAML file, with image, resolution and origin")

    def numbers(key: str, count: int) -> Any:
        try:
            values = np.array(known[key], float).reshape(count)
        except (KeyError, TypeError, ValueError):
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            wanted = "a number" if count == 1 else f"{count} numbers"
            raise InputError(f"{path}: {key} must be {wanted}, got {known.get(key)!r:.60}")
        return values if count > 1 else float(values[0])

    mode, image = str(known.get("mode", "trinary")).lower(), known.get("image")
    if mode not in _MODES:
        raise InputError(f"{path}: mode must be one of {', '.join(_MODES)}, got {mode!r:.60}")
    if not isinstance(image, str) or not image:
        raise InputError(f"{path}: image must name the map's picture")
    free, occupied = numbers("free_thresh", 1), numbers("occupied_thresh", 1)
    if not 0 <= free < occupied <= 1:
        raise InputError(f"{path}: free_thresh must be below occupied_thresh, and both in 0..1")
    grey, is_opaque = _pixels(Path(path).expanduser().parent / Path(image).expanduser())
    darkness = grey / 255 if numbers("negate", 1) else 1 - grey / 255
    between = np.rint(100 * (darkness - free) / (occupied - free)) if mode == "scale" else -1
    cells = np.where(darkness <= free, 0, np.where(darkness >= occupied, 100, between))
    cells = np.where(grey <= 100, grey, -1) if mode == "raw" else np.where(is_opaque, cells, -1)
    rows = np.ascontiguousarray(cells[::-1], np.int8)
    grid = Grid(frame, numbers("origin", 3), numbers("resolution", 1), rows)
    try:
        grid.check()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return grid


def _pixels(path: Path) -> tuple[np.ndarray, np.ndarray]:
    data = read_bytes(path)
    try:
        with Image.open(io.BytesIO(data)) as image:
            if image.width * image.height > _MOST_CELLS:
                raise ValueError(f"it has over {_MOST_CELLS} pixels")
            if image.mode.startswith("I"):  # Pillow would clip 16 bits, and not scale them.
                return np.asarray(image) / 257.0, np.ones(image.size[::-1], bool)
            both = np.asarray(image.convert("RGBA").convert("LA"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"{path} cannot be read as an image: {error}") from None
    return both[..., 0].astype(float), both[..., 1] == 255
