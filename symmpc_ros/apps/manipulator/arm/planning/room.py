"""The distances that the arm must keep, from what stands and from what moves."""

from collections.abc import Sequence

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel, Load
from symmpc_ros.apps.manipulator.arm.scene.objects import Fixture
from symmpc_ros.apps.manipulator.arm.scene.tracked import Mover
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import place_body
from symmpc_ros.geometry.solids import Solids, all_distances
from symmpc_ros.solvers.arm.movers import Movers
from symmpc_ros.solvers.arm.space import EXEMPT, Space

_RELIEF, _NO_SLACK = 0.005, 1e-6
_SHARE_OF_SLACK = 0.7
_SELF_SHARE = 0.5


class Room:
    """An arm that rests too near to something gets relief: it may move, but hardly any nearer."""

    def __init__(self, model: ArmModel, settings: ManipulatorSettings) -> None:
        self._model, self._margin = model, settings.safety_radius + settings.tracking_error
        self._loads: Sequence[Load] | None = None
        self._fixed: Sequence[Fixture] = ()
        self.update((), ())

    def update(self, fixed: Sequence[Fixture], loads: Sequence[Load]) -> None:
        """`hard` is a new object if anything has changed, and `figure` if the loads have."""
        model = self._model
        if loads is not self._loads and (loads or self._loads != []):
            self._loads, self.figure = loads or [], model.figure(loads) if loads else model.bare
            self._body, self._apart = self.figure.body.twin(), self.figure.apart.copy()
            self._relief: dict[tuple[str, int], Array] = {}
            self.no_movers, self._movers = self._pack(()), self._pack(())
        elif fixed == self._fixed:
            return
        self._fixed, figure, counts = fixed, self.figure, dict[str, int]()
        names = [f"the link '{name}'" for name, _ in model.skeleton.fixed]
        names += [f"obstacle '{name}'" for name, *_ in fixed]
        self._keys = [(n, counts.update({n: counts.get(n, 0) + 1}) or counts[n]) for n in names]
        self._full = np.vstack(
            [figure.from_base, np.tile(self._body.radii + self._margin, (len(fixed), 1))]
        )
        for row, (name, _, touches, _) in zip(self._full[len(model.base) :], fixed, strict=True):
            if touching := [*touches, *(load.name for load in loads if name in load.touches)]:
                row[np.isin(figure.owners, touching)] = EXEMPT
                # The tool's own point lies between the fingers.
                row[-1] = row[self._body.firsts[-2] :].min()
        needed = self._full.copy()
        for row, key in zip(needed, self._keys, strict=True):
            if key in self._relief:
                np.minimum(row, self._relief[key], out=row)
        solids = Solids.of([*model.base, *(each.shape for each in fixed)])
        self.hard = Space.of(self._body, solids, needed, self._apart)
        self._note_relief()

    def movers(self, movers: Sequence[Mover], now: float) -> Movers:
        """The last ones are written over if they can be, as new ones take far longer."""
        packed = self._movers
        if not packed.solids.refill([mover.shape for mover in movers]):
            packed = self._movers = self._pack(movers)
        if movers:
            _, _, packed.velocities[:], packed.growths[:], packed.seen[:], spreads = zip(
                *movers, strict=True
            )
            np.add.outer(np.add(spreads, self._margin), self._body.radii, out=packed.needed)
        packed.now = now
        return packed

    def relieve(self, joints: Array) -> str:
        """For an arm at rest. Returns what it touches, as then no motion is known to be safe."""
        (to_solids, between), radii, hard = self._distances(joints), self._body.radii, self.hard
        # The first link stands on something, and so may a load.
        stands = self.figure.is_load | (np.arange(len(radii)) < self._body.firsts[1])
        may_touch = np.tile(stands, (len(to_solids), 1))
        for row, fixture in zip(may_touch[len(self._model.base) :], self._fixed, strict=True):
            row |= np.isin(self.figure.owners, list(fixture.held_by))
        gaps = np.where(may_touch, np.inf, to_solids - radii), between - radii - radii[:, None]
        too_near = to_solids - hard.needed < _NO_SLACK, between - hard.apart < _NO_SLACK
        touching = [near & (gap <= 0) for near, gap in zip(too_near, gaps, strict=True)]
        if touching[0].any() or touching[1].any():
            return self._name_pair(
                -touching[0].astype(float), -touching[1].astype(float), "touches"
            )
        for needed, distance, gap, near in zip(
            (hard.needed, hard.apart), (to_solids, between), gaps, too_near, strict=True
        ):
            needed[near] = (distance - np.minimum(_RELIEF, gap / 2))[near]
        self._note_relief()
        return ""

    def withdraw_relief(self, joints: Array) -> None:
        if self.creeping.any() or self._is_folded:
            hard, (to_solids, between) = self.hard, self._distances(joints)
            np.copyto(hard.needed, self._full, where=to_solids > self._full + _RELIEF)
            np.copyto(hard.apart, self.figure.apart, where=between > self.figure.apart + _RELIEF)
            self._note_relief()

    def roomy(self, ends: Array, padding: float) -> Space:
        """For plans. A pair gets less padding if it has less slack than that at one of the ends."""
        hard, body = self.hard, self._body
        pads = [
            np.full(hard.needed.shape, padding),
            np.full(hard.apart.shape, _SELF_SHARE * padding),
        ]
        for joints in ends:
            for pad, distance, needed in zip(
                pads, self._distances(joints), (hard.needed, hard.apart), strict=True
            ):
                np.minimum(pad, _SHARE_OF_SLACK * np.maximum(distance - needed, 0), out=pad)
        space = Space.of(body, hard.solids, hard.needed + pads[0], hard.apart + pads[1])
        space.give[0] = pads[0].min(axis=0, initial=padding)
        for link, give in enumerate(space.give[1:]):
            give[:] = pads[1][body.firsts[link] : body.firsts[link + 1]].min(
                axis=0, initial=padding
            )
        return space

    def nearest_pair(self, joints: Array) -> str:
        to_solids, between = self._distances(joints)
        return self._name_pair(
            to_solids - self.hard.needed, between - self.hard.apart, "is too near to"
        )

    def clearance(self, centres: Array, movers: Movers) -> float:
        """Of all links but the first, from the obstacles as they were seen."""
        least, first = np.inf, self._body.firsts[1]
        for solids, needed, skipped in (
            (self.hard.solids, self._full, len(self._model.base)),
            (movers.solids, movers.needed, 0),
        ):
            if len(needed) > skipped:
                all_distances(solids, centres, needed, distances := np.empty_like(needed))
                gaps = (distances - self._body.radii)[skipped:, first:]
                least = gaps.min(initial=least, where=needed[skipped:, first:] > EXEMPT)
        return float(least)

    def _pack(self, movers: Sequence[Mover]) -> Movers:
        count, spheres = len(movers), len(self._body.radii)
        shapes = (count, spheres), (count, 3), (count,), (count,), (spheres,)
        return Movers(Solids.of([mover.shape for mover in movers]), *map(np.zeros, shapes))

    def _distances(self, joints: Array) -> tuple[Array, Array]:
        place_body(self._body, joints)
        centres, to_solids = self._body.centres, np.empty_like(self._full)
        all_distances(self.hard.solids, centres, self._full, to_solids)
        return to_solids, np.sqrt(((centres[:, None] - centres[..., None]) ** 2).sum(axis=0))

    def _note_relief(self) -> None:
        body, relieved = self._body, self.hard.needed < self._full
        self._relief = {
            self._keys[k]: self.hard.needed[k] for k in np.flatnonzero(relieved.any(axis=1))
        }
        self._is_folded = bool((self._apart < self.figure.apart).any())
        spheres = relieved.any(axis=0) & (np.arange(len(body.radii)) >= body.firsts[1])
        self.creeping = body.levers.max(axis=1, initial=0.0, where=spheres)[np.argsort(body.order)]
        """For each joint, the most that it moves a sphere which has relief."""

    def _name_pair(self, to_solids: Array, between: Array, verb: str) -> str:
        owners = self.figure.owners
        if to_solids.min(initial=np.inf) <= between.min():
            solid, sphere = np.unravel_index(to_solids.argmin(), to_solids.shape)
            return f"'{owners[sphere]}' {verb} {self._keys[solid][0]}"
        first, second = np.unravel_index(between.argmin(), between.shape)
        return f"'{owners[second]}' {verb} '{owners[first]}'"
