import pytest

from symmpc_ros.realtime.gaps import Gaps


def lost_of(arrivals, *, named=True):
    gaps = Gaps()
    gaps.look(publishers=len({publisher for publisher, _ in arrivals}))
    for publisher, number in arrivals:
        gid = {"data": publisher.encode()} if named else None
        gaps.note({"publication_sequence_number": number, "publisher_gid": gid})
    assert gaps.lost == 0, "a missing message may yet be resent"
    gaps.close()
    return gaps.lost


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(
    ("numbers", "lost"), [([7, 8, 9], 0), ([1, 2, 5, 9], 5), ([1, 4, 2, 3], 0), ([5, 6, 1, 2], 0)]
)
def test_only_numbers_that_never_come_are_lost(numbers, lost, named):
    assert lost_of([("a", number) for number in numbers], named=named) == lost


def test_two_publishers_are_counted_apart_or_not_at_all():
    arrivals = [("a", 1), ("b", 50), ("a", 2), ("b", 52)]
    assert (lost_of(arrivals), lost_of(arrivals, named=False)) == (1, 0)
