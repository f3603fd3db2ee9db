"""What the reports' animations share."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageFont

from symmpc_ros.core.checks import Array


def caption_font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(font_manager.findfont("DejaVu Sans"), size)


def frame_indices(times: Array, step: float) -> list[int]:
    """The first of the times at or after each multiple of the step."""
    moments = np.arange(0, times[-1] + 1e-9, step) - 1e-9
    return [int(index) for index in np.unique(np.searchsorted(times, moments))]


def to_gif(images: Sequence[Image.Image], frame_time: float) -> bytes:
    """One palette for all frames lets the file hold only what changes."""
    samples = Image.fromarray(
        np.vstack([np.asarray(one) for one in images[:: len(images) // 12 + 1]])
    )
    palette, buffer = samples.quantize(128, Image.Quantize.MAXCOVERAGE), io.BytesIO()
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=1e3 * frame_time, loop=0)
    return buffer.getvalue()
