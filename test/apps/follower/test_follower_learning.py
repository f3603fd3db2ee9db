"""The follower on a robot whose slip, understeer and dead time it has to find out."""

import numpy as np
import pytest

from benchmarks import race_line
from benchmarks.robot_runs import listed
from support.robots import STRAIGHT, on_floor


@pytest.mark.parametrize("lap", [(7, 0), (7, 1), (3, 60), (3, 67), (3, 73)])
def test_a_car_holds_its_race_line(lap):
    result = race_line.lap(*lap)
    assert result["passed"]
    assert result["errors"].max() < race_line.ALLOWED / 2


def dead_times_found(*changes):
    """At each tick of a car's first four seconds."""
    run, found = on_floor(*race_line.CAR, *changes), []
    for tick in range(1, 80):
        run.run(until=tick)
        found.append(run.controllers[0]._motion.lateness.seconds)
    return found


@pytest.mark.parametrize("seed", range(4))
def test_slip_while_speeding_up_is_not_taken_for_dead_time(seed):
    path = listed("waypoints", [0, 0, 0, 40, 0, 0])
    assert not any(dead_times_found(path, "slip=0.05", f"seed={seed}"))


@pytest.mark.parametrize("slip", [0.05, 0.1, 0.2])
@pytest.mark.parametrize("late", [0.0, 0.15])
def test_bends_tell_dead_time_from_heavy_slip(slip, late):
    line = race_line.drawn_line(np.random.default_rng(0))
    world = listed("waypoints", line[::10]), listed("start", line[0])
    found = dead_times_found(*world, f"slip={slip}", f"added_delay={late}")
    assert found[-1] == pytest.approx(late)


def test_dead_time_that_it_is_not_told_of_is_named_and_does_no_harm():
    posts = [[2.0, 0.1, 0.3], [4.0, -0.5, 0.3], [5.5, 0.4, 0.3]]
    run = on_floor(STRAIGHT, listed("posts", posts), "added_delay=0.4", "steps=300")
    assert "check dead_time" in " ".join({tick.cause for tick in run.run().ticks})
    assert not run.plant.contacts
