"""Choose, among the candidates, the symmetry that holds and saves the most work."""

from collections.abc import Iterator
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.detection import fit
from symmpc_ros.solvers.linear.detection.candidates import Candidate, find_candidates
from symmpc_ros.solvers.linear.detection.graph import Labelled, label_matrices, vertex_ranges
from symmpc_ros.solvers.linear.detection.signs import find_signs
from symmpc_ros.solvers.linear.layout import CYCLIC, MATRICES, Arrangement, Layout

_EXACT_GAP = 1e-10
_GAPS_OF_TOLERANCE = (2, 1 / 2, 1 / 8, 1 / 32)
_MOST_SIZES = 5


class Finding(NamedTuple):
    layout: Layout
    distance: float = 0.0
    reason: str = ""


class _Lead(NamedTuple):
    candidate: Candidate
    labelled: list[Labelled]
    signed: bool
    """Whether it came from a graph with the entries' signs, so that no unit needs a flip."""


def find_symmetry(
    matrices: dict[str, Array], output_kinds: np.ndarray, tolerance: float
) -> Finding:
    """Outputs of different kinds are never exchanged. `tolerance` bounds `fit.distance`."""
    ranges = vertex_ranges(matrices)
    sizes = {space: span.stop - span.start for space, span in ranges.items()}
    colours = np.r_[np.zeros(sizes["x"], int), np.ones(sizes["u"], int), 2 + output_kinds]
    leads = [
        lead
        for lead in _leads(matrices, colours, tolerance)
        if (lead.candidate.owned < ranges["u"].stop).any()
    ]
    useful = [lead for lead in leads if _pays(lead.candidate, sizes["x"], len(colours))]

    def work(lead: _Lead) -> int:
        return _work(lead.candidate, len(colours))

    useful.sort(key=lambda lead: (work(lead), lead.candidate.group == CYCLIC, not lead.signed))
    for _, equals in islice(groupby(useful, work), _MOST_SIZES):
        findings = []
        for layout in (_layout(lead, ranges) for lead in equals):
            findings.append(Finding(layout, _distance(matrices, layout, tolerance)))
            if not findings[-1].distance:
                break
        if (best := min(findings, key=lambda finding: finding.distance)).distance <= tolerance:
            return best
    if useful:
        reason = f"{useful[0].candidate.owned.shape[1]} units look alike, but their entries differ"
    elif leads:
        reason = "the only symmetry is too small to save work"
    else:
        reason = "no states or inputs can be exchanged without changing the problem"
    if useful or not leads:
        reason += f" by over {tolerance:g}" if tolerance else " (see symmetry_tolerance)"
    return Finding(Layout.plain(sizes), reason=reason)


def _leads(matrices: dict[str, Array], colours: np.ndarray, tolerance: float) -> Iterator[_Lead]:
    for gap in (_EXACT_GAP, *(tolerance * share for share in _GAPS_OF_TOLERANCE if tolerance)):
        labelled = label_matrices(matrices, gap)
        for signed in (True, False):
            found = list(find_candidates(labelled, colours, signed=signed))
            yield from (_Lead(candidate, labelled, signed) for candidate in found)
            # A unit that counts the other way would have been left over among the shared.
            leaves_no_unit = any(_is_complete(candidate, len(colours)) for candidate in found)
            if leaves_no_unit or all(matrix.labels.min() >= 0 for matrix in labelled):
                break


def _is_complete(candidate: Candidate, size: int) -> bool:
    """Whether it has no room for another unit, and its units are too small to hold several."""
    channels, units = candidate.owned.shape
    return bool(size - candidate.owned.size < channels < units)


def _work(candidate: Candidate, size: int) -> int:
    channels, units = candidate.owned.shape
    return int(units * channels**2 + (size - (units - 1) * channels) ** 2)


def _pays(candidate: Candidate, states: int, size: int) -> bool:
    """A few large units, such as the halves of a chain, cannot fill a SIMD register."""
    units, unit_states = candidate.owned.shape[1], np.sum(candidate.owned[:, 0] < states)
    return (units > 3 or unit_states <= 3 * units) and _work(candidate, size) < size**2


def _layout(lead: _Lead, ranges: dict[str, slice]) -> Layout:
    (group, owned), signs, spaces = lead.candidate, np.ones(ranges["y"].stop), {}
    if not lead.signed:
        signs = find_signs(lead.labelled, owned, len(signs), ring=group == CYCLIC)
    for space, span in ranges.items():
        mine = owned[(span.start <= owned[:, 0]) & (owned[:, 0] < span.stop)] - span.start
        arrangement = Arrangement.of(mine[np.argsort(mine.min(axis=1))], span.stop - span.start)
        spaces[space] = arrangement._replace(signs=signs[span])
    return Layout(group, spaces)


def _distance(matrices: dict[str, Array], layout: Layout, tolerance: float) -> float:
    largest = 0.0
    for name, (rows, columns) in MATRICES.items():
        sides = layout.spaces[rows], layout.spaces[columns]
        largest = max(largest, fit.distance(matrices[name], layout.group, *sides))
        if largest > tolerance:
            break
    return largest
