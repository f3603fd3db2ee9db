"""Which mode comes next: by a fixed sequence, or the highest that fits the time."""

import math

from symmpc_ros.core.errors import InputError

LETTERS = "ABCD"
# Until a mode has been timed, its share of D's time.
_GUESSED_SHARES = (0.1, 0.4, 0.7, 1.0)


def parse(name: str, letters: object) -> list[int]:
    if not isinstance(letters, str) or not letters or set(letters) - set(LETTERS):
        raise InputError(
            f"{name} must be a sequence of A, B, C and D, such as 'DAAB'; got {letters!r}"
        )
    return [LETTERS.index(letter) for letter in letters]


class Sequence:
    def __init__(self, modes: list[int]) -> None:
        self.modes, self._place = modes, 0

    def reset(self) -> None:
        self._place = 0

    def next(self, seconds: float) -> int:
        self._place += 1
        return self.modes[(self._place - 1) % len(self.modes)]

    def took(self, mode: int, seconds: float) -> None:
        pass


class ByTime:
    modes = (0, 1, 2, 3)

    def __init__(self) -> None:
        self._expected, self._least = [0.0] * 4, [math.inf] * 4

    def reset(self) -> None:
        pass

    def next(self, seconds: float) -> int:
        # After one slow run a mode must get another chance.
        for mode, least in enumerate(self._least):
            self._expected[mode] -= 0.1 * max(self._expected[mode] - 1.2 * least, 0.0)
        return max((m for m in self.modes if self._expected[m] <= seconds), default=0)

    def took(self, mode: int, seconds: float) -> None:
        self._expected[mode] = max(self._expected[mode], 1.2 * seconds)
        self._least[mode] = min(self._least[mode], seconds)
        for lower in range(mode):
            if self._least[lower] == math.inf:
                self._expected[lower] = (
                    1.2 * self._least[mode] * _GUESSED_SHARES[lower] / _GUESSED_SHARES[mode]
                )


def named(schedule: str) -> ByTime | Sequence:
    return ByTime() if schedule == "auto" else Sequence(parse("schedule", schedule))
