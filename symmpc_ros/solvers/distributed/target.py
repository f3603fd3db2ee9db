"""Where the subsystems should go."""

import numpy as np
from numpy.typing import ArrayLike


class Target:
    """The origin. A subclass may move it; all agents should then be given the same one.

    Args:
        not_before: No input changes before this step, which leaves time to agree on first plans.
    """

    in_formation = False
    """Set it if some subsystem is always free to go the whole way, as a platoon's first or last is.

    The others then wait for it. Otherwise all move up by turns, each as far as its limits allow.
    """

    def __init__(self, not_before: int = 0) -> None:
        self.not_before = not_before

    def rest(self, subsystem: int) -> ArrayLike:
        """Where its plan should end: a state in which it stays with no input."""
        return 0.0

    def reference(self, subsystem: int, step: int, count: int) -> ArrayLike:
        """The states to track, a row for each of `count` steps, or one for all."""
        return np.asarray(self.rest(subsystem))
