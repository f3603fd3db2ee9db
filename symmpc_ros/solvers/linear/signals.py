"""Between the user's vectors, in the user's order, and the block domain."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.linear.basis import split
from symmpc_ros.solvers.linear.workspace import Workspace


@dataclass(eq=False)
class Order(Struct):
    """Entry i of a signal in the original domain is sign[i] times the user's entry index[i]."""

    index: np.ndarray
    sign: Array
    is_plain: int

    @classmethod
    def of(cls, index: np.ndarray, sign: Array) -> "Order":
        is_plain = (index == np.arange(len(index))).all() and (sign > 0).all()
        return cls(index.astype(np.uint64), sign, int(is_plain))

    @classmethod
    def plain(cls, size: int) -> "Order":
        return cls.of(np.arange(size), np.ones(size))

    def bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The signal's, from the user's (steps, size)."""
        lower, upper = lower[:, self.index], upper[:, self.index]
        if self.sign.min(initial=1.0) > 0:
            return lower, upper
        return np.where(self.sign > 0, lower, -upper), np.where(self.sign > 0, upper, -lower)


@kernel
def gather(signal: Array, order: Order, vector: Array) -> None:
    if order.is_plain:
        copy(signal, vector)
        return
    for i in range(len(order.index)):
        signal[i] = order.sign[i] * vector[order.index[i]]


@kernel
def scatter(vector: Array, order: Order, signal: Array) -> None:
    if order.is_plain:
        copy(vector, signal)
        return
    for i in range(len(order.index)):
        vector[order.index[i]] = order.sign[i] * signal[i]


@routine
def load(
    work: Workspace, lanes: Array, fixed: Array, rows: int, order: Order, vector: Array
) -> None:
    """To the block domain, where the vector has this many rows of lanes."""
    signal = work.scratch[0, : len(vector)]
    gather(signal, order, vector)
    split(work.basis, lanes, fixed, signal, rows // work.basis.rows)


@entry
def load_tracking(
    work: Workspace, states: Order, inputs: Order, x_ref: Array, u_ref: Array, disturbance: Array
) -> None:
    """Each has a row for every step, or one row for all."""
    lanes, fixed, horizon = work.lanes, work.fixed, len(work.z)
    for k in range(horizon + 1):
        in_lanes, in_fixed = lanes.reference[k], fixed.reference[k]
        load(work, in_lanes, in_fixed, lanes.nx, states, x_ref[k % len(x_ref)])
        if k < horizon:
            in_lanes, in_fixed = in_lanes[len(lanes.start) :], in_fixed[fixed.nx :]
            load(work, in_lanes, in_fixed, lanes.nu, inputs, u_ref[k % len(u_ref)])
            in_lanes, in_fixed = lanes.disturbance[k], fixed.disturbance[k]
            load(work, in_lanes, in_fixed, lanes.nx, states, disturbance[k % len(disturbance)])
