"""Shapes that a point of the plant must stay out of."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.geometry.polytope import Polytope
from symmpc_ros.ocp.parts import L1, L2, Site, Term
from symmpc_ros.ocp.quantity import Quantity
from symmpc_ros.ocp.settings import Setting


@dataclass(frozen=True)
class Ball:
    """A disc, a sphere or an axis-aligned ellipsoid, as the shape of a `KeepOut`.

    Args:
        centre: The coordinates of the centre, or a row of them for each step 0 to N.
        radius: The radius, in the unit of the coordinates. One for each axis gives an ellipsoid.
    """

    centre: Any
    radius: Any


@dataclass(frozen=True)
class KeepOut(Term):
    """A constraint that keeps a point outside a shape at each step, but not between steps.

    Args:
        point: The names of its coordinates, the name of one vector, or a CasADi expression.
        shape: A `Ball`, a `Polytope`, or the pair (H, h) of the polytope Hx ≤ h. The term's setting
            `centre` moves any of them.
        margin: The least distance from the shape, in the unit of the coordinates.
        soft: An `L1` or `L2` penalty on violations. None makes the constraint hard.
    """

    point: Any
    shape: Any
    margin: float = 0.0
    _: KW_ONLY
    soft: L1 | L2 | None = None

    def place(self, name: str, site: Site) -> None:
        ca, parts = (
            import_casadi(),
            self.point if isinstance(self.point, Sequence) else [self.point],
        )
        parts = [parts] if isinstance(parts, str) else parts
        point = ca.vertcat(*(Quantity.of(site.equations, "its point", p).expression for p in parts))
        size, steps, symbols = point.numel(), (len(site.steps) + 1,), dict[str, Any]()

        def setting(field: str, value: Any, **limits: Any) -> Any:
            key = site.settings.add(f"{name}.{field}", Setting(size, steps=steps, **limits), value)
            return symbols.setdefault(key, ca.SX.sym(field, size))

        if isinstance(self.shape, Ball):
            offset = point - setting("centre", self.shape.centre)
            radius = setting("radius", self.shape.radius, low=1e-9)
            # The small number gives the centre a slope. Off a sphere this is below the distance.
            clearance = ca.mmin(radius) * (ca.sqrt(ca.sumsqr(offset / radius) + 1e-18) - 1)
        else:
            faces = Polytope.checked("shape", self.shape, size)
            lengths = np.linalg.norm(faces.H, axis=1)
            if not (len(lengths) and lengths.all() and np.isfinite(faces.h).all()):
                raise InputError("shape must have faces, each with a normal and a finite offset")
            offset = point - setting("centre", 0.0)
            clearance = ca.mmax((ca.DM(faces.H) @ offset - faces.h) / lengths)
        quantity = Quantity(site.equations, 1, None, clearance, settings=symbols)
        site.limit(name, "", quantity, (self.margin, None), self.soft)
