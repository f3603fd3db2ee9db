"""The linear node's filter. It works on the blocks of a model of units, so its size is no limit.

It gives the state, and the lasting part of what the model gets wrong. A steady Kalman filter, with
gain K, follows the state. Its innovation, smoothed, is an estimate d of a constant error that
enters the state as Kd and the measurement as (I − MK) d. That choice is detectable whenever the
plant is, so nobody has to design a disturbance model.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.coupling import Sizes
from symmpc_ros.solvers.linear.unit_matrix import UnitMatrix, blockwise
from symmpc_ros.solvers.terminal_cost import riccati_cost

_UNDETECTABLE = "the state cannot be estimated: a mode that does not decay is not in `measured`"


class SteadyKalman:
    """`noise_ratio` is None if the measurement is the state. `gain` is 0 to estimate no offset."""

    def __init__(
        self, matrices: Mapping[str, UnitMatrix], noise_ratio: float | None, gain: float
    ) -> None:
        def design(A: Array, M: Array) -> list[Array]:
            identity, transposed = np.tile(np.eye(A.shape[1]), (len(A), 1, 1)), M.swapaxes(1, 2)
            if noise_ratio is None:
                return [identity, identity, 0 * identity, identity]
            noise = np.tile(noise_ratio**2 * np.eye(M.shape[1]), (len(A), 1, 1))
            P = riccati_cost(
                A.swapaxes(1, 2), transposed, identity, 0 * transposed, noise, failure=_UNDETECTABLE
            )
            K, inverse = (
                P @ transposed @ np.linalg.inv(M @ P @ transposed + noise),
                np.linalg.pinv(M),
            )
            # The error in the measurement is moved into the state, where the MPC can see it.
            shift = inverse @ (np.eye(M.shape[1]) - M @ K)
            return [K, inverse, shift, K + (identity - A) @ shift]

        self._A, self._B, self._M = (matrices[name] for name in ("A", "B", "measured"))
        self._K, self._inverse, self._shift, self._push = blockwise(design, self._A, self._M)
        self._gain, self._memories = gain, _memories(matrices)
        self._state = self._error = np.zeros(0)

    def begin(self, measurement: Array, guess: Array, last_input: Array) -> None:
        """At the state nearest to the guess that explains the measurement."""
        for memory in self._memories:
            guess = np.where(memory, self._A.apply(guess) + self._B.apply(last_input), guess)
        self._state = guess + self._inverse.apply(measurement - self._M.apply(guess))
        self._error = np.zeros(len(measurement))

    def advance(self, inputs: Sequence[Array], known: Array, measurement: Array | None) -> None:
        """Over a period for each input, to the time of the measurement if there is a new one."""
        state = self._state
        for count, applied in enumerate(inputs):
            # A period with no measurement is taken to have had the usual error.
            state = state + self._K.apply(self._error) if count else state
            state = self._A.apply(state) + self._B.apply(applied) + known
        innovation = self._error if measurement is None else measurement - self._M.apply(state)
        self._state = state + self._K.apply(innovation)
        self._error = self._error + self._gain * (innovation - self._error)

    def remember(self, last_input: Array) -> None:
        """A command may have gone out after the one that `advance` took for the whole period."""
        for memory in self._memories[:1]:
            self._state = np.where(memory, self._B.apply(last_input), self._state)

    @property
    def state(self) -> Array:
        return self._state + self._shift.apply(self._error)

    @property
    def offset(self) -> Array:
        """What to add to each step of the prediction."""
        return self._push.apply(self._error)


def _memories(matrices: Mapping[str, UnitMatrix]) -> list[np.ndarray]:
    """The unmeasured states that hold only the last input, only the last two, and so on.

    A model has those for a rate limit or a dead time. They are known, and must not be guessed.
    """
    A, E, M = (matrices[name] for name in ("A", "E", "measured"))
    own = M.neighbours.any(axis=(0, 1)) | M.mean.any(axis=0) | M.to_shared.any(axis=0)
    shared = M.from_shared.any(axis=0) | M.shared.any(axis=0)
    sizes = Sizes(own.size, shared.size)
    hidden = ~sizes.widen(np.r_[own, shared] | E.rows_in_use(), A.units).astype(bool)
    probe, found = np.random.default_rng(0).uniform(1, 2, len(hidden)), [np.zeros_like(hidden)]
    while (wider := hidden & (np.abs(A.apply(probe * ~found[-1])) < 1e-13)).sum() > found[-1].sum():
        found.append(wider)
    return found[1:]
