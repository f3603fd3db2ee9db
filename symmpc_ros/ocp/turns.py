"""Which turn of an angle a problem means.

A free angle is taken on whichever turn is nearest, so every term must be the same on all of them.
Bounds on an angle fence it in: it and its references are then moved to the turn of the bounds.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.ocp.parts import Limit, Site
from symmpc_ros.ocp.quantity import Quantity
from symmpc_ros.ocp.settings import Values
from symmpc_ros.ocp.symbols import numeric_difference


class Turns:
    """Made once all terms are placed. It changes the squares of fenced angles to plain ones."""

    def __init__(self, site: Site) -> None:
        angles = site.equations.places("angle")
        self._limits = [limit for limit in site.limits if limit.quantity.shape == "angle"]
        self._fences = [limit for limit in self._limits if limit.quantity.place]
        self._nx, self.check = site.equations.nx, partial(_check_widths, self._limits)
        self.check(site.settings.first)
        fenced = np.flatnonzero(~np.isnan(self._middles(site.settings.first)))
        self.free = [i for at in angles for i in range(at.start, at.stop) if i not in fenced]
        """The places in x of the other angles."""
        self.has_fences = bool(self._fences)
        for number, square in enumerate(site.squares):
            if (
                square.quantity.is_state
                and (inside := np.isin(np.r_[square.quantity.place], fenced)).any()
            ):
                if not inside.all():
                    raise InputError(
                        f"term '{square.term}': track the bounded entries of {square.label} apart"
                    )
                turn = partial(self.onto_bounds, place=square.quantity.place)
                site.squares[number] = replace(
                    square, quantity=replace(square.quantity, shape=""), turn=turn
                )
        for part in (*site.squares, *site.costs, *site.limits):
            if not part.quantity.shape and not _is_periodic(
                part.quantity, self.free, site.settings.first
            ):
                raise InputError(
                    f"term '{part.term}' differs from one turn of an angle to the next; use its "
                    "sine and cosine, or name the expression as an output with angle=True"
                )

    def onto_bounds(self, angles: Array, values: Values, place: slice | None = None) -> Array:
        """`angles` are those entries of x, along the last axis."""
        middles = self._middles(values)[place or slice(None)]
        turned = middles + numeric_difference("angle", angles, middles)
        return np.where(np.isnan(middles), angles, turned)

    def _middles(self, values: Values) -> Array:
        middles = np.full(self._nx, np.nan)
        for limit in reversed(self._fences):
            middles[limit.quantity.place] = (
                sum(values[limit.key(s)][-1] for s in ("lower", "upper")) / 2
            )
        return middles


def _check_widths(limits: list[Limit], values: Values) -> None:
    for limit in limits:
        lower, upper = (values[limit.key(side)] for side in ("lower", "upper"))
        if not limit.quantity.place and not (np.maximum(-lower, upper) <= math.pi).all():
            raise InputError(f"term '{limit.term}': the bounds of this angle must be within ±π")
        if not (upper - lower <= math.tau).all():
            raise InputError(
                f"term '{limit.term}': the bounds of an angle must be at most a turn apart; "
                "declare a joint that goes further as a plain state"
            )


def _is_periodic(quantity: Quantity, angles: list[int], values: Values) -> bool:
    if not angles:
        return True
    e = quantity.equations
    point = np.r_[
        np.random.default_rng(0).uniform(0.2, 0.7, e.nx + e.nu), e.first(e.parameters) + 0.1
    ]
    points = np.vstack([point, point + math.tau * np.eye(len(point))[angles]])
    found = quantity.along(points, {key: values[key][:1] for key in quantity.settings})
    return bool(np.allclose(found, found[:1], 1e-9, 1e-9, equal_nan=True))
