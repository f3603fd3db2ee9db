"""Where the subsystems should go."""

import numpy as np
from numpy.typing import ArrayLike


class Target:
    """Where the subsystems of `ArbitratedAgent`s should go, which by default is the origin.

    To go elsewhere, override `rest` and perhaps `reference`, and assign a new object to each
    agent's `target`. All agents should be given the same target.

    Args:
        not_before: The first step at which an input may change for this target. A later step leaves
            the agents time to agree on their first plans.
    """

    in_formation = False
    """Whether some subsystem is always free to go the whole way, like a platoon's first or last.

    If true, the others wait for that subsystem. If false, all move their plans towards the target
    by turns, each as far as its constraints allow.
    """

    def __init__(self, not_before: int = 0) -> None:
        self.not_before = not_before

    def rest(self, subsystem: int) -> ArrayLike:
        """Return the state in which a subsystem's plan should end.

        Args:
            subsystem: The index of the subsystem.

        Returns:
            A state in which the subsystem stays with zero input, as a vector of its own states or
            one number for all of them.
        """
        return 0.0

    def reference(self, subsystem: int, step: int, count: int) -> ArrayLike:
        """Return the states that a subsystem should track, which by default are `rest`.

        Args:
            subsystem: The index of the subsystem.
            step: The first step that is asked for, counted on the agents' shared clock.
            count: The number of steps that are asked for.

        Returns:
            The subsystem's states with a row for each of the `count` steps, or one for all.
        """
        return np.asarray(self.rest(subsystem))
