"""Between the user's vectors and the symmetry's blocks, for the interior-point method."""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.layout import Arrangement


class UnitSpace:
    """Vectors of several arrangements, one after the other, and their blocks."""

    def __init__(self, ring: bool, *parts: Arrangement) -> None:
        starts = np.cumsum([0, *(len(part.signs) for part in parts)])
        self._ring, self.signs = ring, np.concatenate([part.signs for part in parts])
        self.owned = np.vstack([part.owned + at for part, at in zip(parts, starts, strict=False)])
        self.channels = np.concatenate(
            [p.channels + at for p, at in zip(parts, starts, strict=False)]
        )
        self.is_owned, self._units = np.isin(self.channels, self.owned[:, 0]), self.owned.shape[1]
        self._scales = np.full(self._units // 2, math.sqrt(2 / self._units))
        self._scales[-1] /= math.sqrt(2 - self._units % 2)

    def split(self, vectors: Array) -> tuple[Array, Array]:
        """From (steps, size) to (lanes, steps, a lane's size) and (steps, channels)."""
        signed = vectors * self.signs
        units, fixed = signed[:, self.owned], signed[:, self.channels]
        means = units.mean(axis=2)
        fixed[:, self.is_owned] = math.sqrt(self._units) * means
        if not self._ring:
            return np.ascontiguousarray(units.transpose(2, 0, 1) - means), fixed
        spectrum = np.fft.rfft(units)[..., 1:] * self._scales
        return np.ascontiguousarray(spectrum.transpose(2, 0, 1)).view(float), fixed

    def join(self, lanes: Array, fixed: Array) -> Array:
        vectors = np.empty((len(fixed), len(self.signs)))
        if self._ring:
            spectrum = np.ascontiguousarray(lanes).view(complex).transpose(1, 2, 0) / self._scales
            units = np.fft.irfft(np.pad(spectrum, ((0, 0), (0, 0), (1, 0))), self._units)
        else:
            units = (lanes - lanes.mean(axis=0)).transpose(1, 2, 0)
        vectors[:, self.channels] = fixed
        vectors[:, self.owned] = units + fixed[:, self.is_owned, None] / math.sqrt(self._units)
        return vectors * self.signs

    def units_of_channels(self) -> Array:
        """A unit vector for each channel: the first unit's with its sign, or the shared entry."""
        vectors = np.zeros((len(self.channels), len(self.signs)))
        vectors[range(len(vectors)), self.channels] = np.where(
            self.is_owned, self.signs[self.channels], 1.0
        )
        return vectors

    def largest(self, sizes: Array) -> Array:
        """In each channel."""
        result = sizes[:, self.channels]
        result[:, self.is_owned] = sizes[:, self.owned].max(axis=2)
        return result

    def widen(self, by_channel: Array) -> Array:
        vectors = np.empty((len(by_channel), len(self.signs)))
        vectors[:, self.channels], vectors[:, self.owned] = (
            by_channel,
            by_channel[:, self.is_owned, None],
        )
        return vectors
