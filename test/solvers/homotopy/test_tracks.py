import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from symmpc_ros.solvers import obstacles
from symmpc_ros.solvers.homotopy.tracks import Resampler, Track

CORNERS = np.array(list(itertools.product([-0.5, 0.5], repeat=3)))


def track_of(boxes, time_step, velocity=(0, 0, 0)):
    normals, offsets = map(np.array, zip(*boxes, strict=True))
    return Track(normals, offsets, time_step, np.array(velocity, float))


def test_an_old_sighting_is_moved_on_by_its_velocity():
    track = track_of([obstacles.box([0, 0, 0], [1, 1, 1])], 1.0, [2, 0, -1])
    prediction = Resampler(3).prediction(track, age=0.25, step=0.1, steps=5)
    assert len(prediction) == 6
    for k, (_, d) in enumerate(prediction):
        centre = (0.25 + 0.1 * k) * track.velocity
        np.testing.assert_allclose(d, obstacles.box(centre, [1, 1, 1])[1], atol=1e-12)


def test_one_that_has_come_to_rest_is_a_single_polytope():
    boxes = [obstacles.box([x, 0, 0], [1, 1, 1]) for x in (0, 3)]
    ((_, d),) = Resampler(3).prediction(track_of(boxes, 0.5), age=0.6, step=0.1, steps=5)
    np.testing.assert_allclose(d, boxes[1][1])


@pytest.mark.parametrize("seed", range(20))
def test_the_steps_cover_a_box_that_zigzags_and_turns_between_them(seed):
    rng = np.random.default_rng(seed)
    time_step, step, age = rng.uniform(0.03, 0.3), rng.uniform(0.05, 0.4), rng.uniform(0, 0.3)
    centres, size = rng.normal(0, 0.3, (12, 3)).cumsum(axis=0), rng.uniform(0.1, 1, 3)
    turns = Rotation.from_rotvec(seed % 2 * rng.normal(0, 0.2, (12, 3)).cumsum(axis=0)).as_matrix()
    track = track_of(map(obstacles.box, centres, [size] * 12, turns), time_step)
    corners = centres[:, None] + CORNERS * size @ turns.swapaxes(1, 2)
    prediction = Resampler(3).prediction(track, age, step, steps=8)

    def corners_at(time):
        place = min(time / time_step, 11)
        before, share = min(int(place), 10), place - min(int(place), 10)
        return (1 - share) * corners[before] + share * corners[before + 1]

    for k, (C, d) in enumerate(prediction):
        assert (corners_at(age + k * step) @ C.T <= d + 1e-5).all()
        assert (d - (corners_at(age + k * step) @ C.T).max(axis=0)).max() < 2
    for k, ((C, d), (later, e)) in enumerate(itertools.pairwise(prediction)):
        # The solver moves a face from one polytope to the far side of the next.
        ends = (np.linalg.solve(later[:3], np.where(CORNERS > 0, e[:3], -e[3:]).T).T @ C.T).max(0)
        for share in np.linspace(0, 1, 21):
            reach = corners_at(age + (k + share) * step) @ C.T
            assert (reach <= d + share * (ends - d) + 1e-5).all()


def test_an_empty_polytope_is_found():
    boxes = [obstacles.box([0, 0, 0], [1, 1, 1]) for _ in range(3)]
    assert Resampler(3).first_empty(track_of(boxes, 1.0)) == -1
    boxes[2][1][0] = -0.6
    assert Resampler(3).first_empty(track_of(boxes, 1.0)) == 2
