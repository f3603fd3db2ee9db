"""Shares of a limit, handed from agent to agent so that their sum can never exceed it.

What an agent gives is gone at once, and what it gets counts only when it has heard of it. Each
message has the whole sum so far, so one that is lost, late or repeated can only leave some unused.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from symmpc_ros.core.checks import Array


class Shares:
    """Of some rows of the usage. Amounts count from the agent's assigned share."""

    def __init__(self, neighbours: Sequence[int], rows: Sequence[int], floor: Array) -> None:
        self._rows, self.floor = list(rows), floor
        """Its usage if it takes nothing at all."""
        self._places = {neighbour: place for place, neighbour in enumerate(neighbours)}
        self._given, self._received = np.zeros((2, len(neighbours), len(floor)))

    @property
    def allowance(self) -> Array:
        return np.asarray((self._received - self._given).sum(axis=0))

    def given_to(self, neighbour: int) -> Array:
        return np.asarray(self._given[self._places[neighbour]])

    def hear(self, neighbour: int, granted: Array) -> None:
        if len(granted) == len(self.floor):
            received = self._received[self._places[neighbour]]
            np.maximum(received, granted, out=received)

    def follow(self, inflows: Mapping[int, Array]) -> None:
        """Give what the method's flows ask for, as far as there is anything to give."""
        wanted = np.zeros_like(self._given)
        for neighbour, inflow in inflows.items():
            place = self._places[neighbour]
            wanted[place] = self._received[place] - self._given[place] - inflow[self._rows]
        np.maximum(wanted, 0, out=wanted)
        spare, total = np.maximum(self.allowance - self.floor, 0), wanted.sum(axis=0)
        # A new array, since notes on their way still refer to the old one.
        self._given = self._given + wanted * np.minimum(spare, total) / np.maximum(total, 1e-300)
