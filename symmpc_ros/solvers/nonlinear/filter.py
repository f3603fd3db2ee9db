"""Which steps are progress: those that lower the infeasibility or the cost, and never go back."""

Pair = tuple[float, float]
"""The infeasibility and the cost."""

_MARGIN = 1e-5
_SUFFICIENT = 1e-8


class Filter:
    def __init__(self, infeasibility: float) -> None:
        self._most, self._small = 1e4 * max(infeasibility, 1.0), 1e-4 * max(infeasibility, 1.0)
        self._pairs: list[Pair] = []

    def clear(self) -> None:
        self._pairs.clear()

    def accepts(self, here: Pair, there: Pair, slope: float, share: float) -> bool:
        """`there` is that share of a step along which the cost has this slope."""
        cost = there[1] - 1e-14 * abs(here[1])
        if not there[0] < self._most or any(there[0] >= a and cost >= b for a, b in self._pairs):
            return False
        descends = cost <= here[1] + _SUFFICIENT * share * slope
        for_the_cost = share > self._switch(here, slope)
        if for_the_cost and here[0] <= self._small:
            return descends
        corner = (1 - _MARGIN) * here[0], here[1] - _SUFFICIENT * here[0]
        if not (there[0] <= corner[0] or cost <= corner[1]):
            return False
        if not (for_the_cost and descends):
            self._pairs.append(corner)
        return True

    def shortest(self, here: Pair, slope: float) -> float:
        """No shorter share of the step is worth a try."""
        least = min(_MARGIN, _SUFFICIENT * here[0] / -slope) if slope < 0 else _MARGIN
        return max(0.05 * min(least, self._switch(here, slope)), 1e-10)

    @staticmethod
    def _switch(here: Pair, slope: float) -> float:
        """Beyond this share, the cost's promised fall outweighs the infeasibility."""
        if slope < -1e-100:
            return float(min(here[0], 1e100) ** 1.1 / min(-slope, 1e100) ** 2.3)
        return 2.0
