"""The faults that can be named, and the list of those that have been."""

from enum import IntEnum

import numpy as np

_MOST_NAMED = 5


class Fault(IntEnum):
    """The codes of the status's signal `diagnosis`."""

    NONE = 0
    UNREAD = 1
    OPEN = 2
    FROZEN = 3
    OFFSET = 4
    SWAPPED = 5
    NO_ANSWER = 6
    DEAD_CONVERTER = 7
    SELF_DISCHARGE = 8
    STUCK_SWITCH = 9

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


_TEXTS = {
    Fault.UNREAD: "has no reading",
    Fault.OPEN: "has an open sense wire",
    Fault.FROZEN: "has a frozen voltage channel",
    Fault.OFFSET: "has an offset: cell_voltage[{}] keeps contradicting the charge counted for it",
    Fault.SWAPPED: "has a swapped voltage channel",
    Fault.NO_ANSWER: "does not answer the balancer: its channel, switch or converter is faulty",
    Fault.DEAD_CONVERTER: "has a dead converter",
    Fault.SELF_DISCHARGE: "is self-discharging",
    Fault.STUCK_SWITCH: "has a stuck switch",
}


def in_words(faults: np.ndarray) -> list[str]:
    """A sentence for each of the first few cells with each fault. Cells count from 0."""
    sentences = []
    for fault in map(Fault, np.unique(faults[faults > 0])):
        cells = np.flatnonzero(faults == fault)
        if len(cells) > _MOST_NAMED:
            sentences.append(f"each of {name_cells(cells)} {_TEXTS[fault].partition(':')[0]}")
        else:
            sentences += [f"cell {cell} {_TEXTS[fault].format(cell)}" for cell in cells]
    return sentences


def name_cells(cells: np.ndarray) -> str:
    shown, more = ", ".join(map(str, cells[:_MOST_NAMED])), len(cells) - _MOST_NAMED
    return f"cell{'s' * (len(cells) > 1)} {shown}" + f" and {more} more" * (more > 0)
