"""Whether the measured sun is as near to its forecast as the scenarios assume."""

from collections import deque

# In standard deviations. An error of the assumed size exceeds it once in 16 000 slots.
_SURPRISING = 4.0
# In W/m². A sensor's own error would dominate a share of a dim forecast.
_FLOOR = 20.0
_REMEMBERED, _TOO_MANY = 100, 2


class Surprises:
    def __init__(self) -> None:
        self._expected: tuple[int, float] | None = None
        self._recent = deque[bool](maxlen=_REMEMBERED)

    @property
    def are_too_many(self) -> bool:
        return sum(self._recent) >= _TOO_MANY

    def expect(self, slot: int, sun: float) -> None:
        self._expected = slot, sun

    def measure(self, slot: int, sun: float, error: float) -> None:
        """`error` is the standard deviation, as a share of the forecast."""
        if self._expected and self._expected[0] == slot:
            forecast = self._expected[1]
            self._recent.append(abs(sun - forecast) > _SURPRISING * error * forecast + _FLOOR)
