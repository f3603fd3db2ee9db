"""Up to which speed of a person the arm is at rest before it is touched (D2.2, section 5)."""

import argparse
import multiprocessing
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from symmpc_ros.apps.manipulator.arm.readings import Person
from symmpc_ros.apps.manipulator.arm.sim.person import LIMBS, RADII, SimulatedPerson
from symmpc_ros.apps.manipulator.arm.sim.plant import ArmPlant
from symmpc_ros.apps.manipulator.job import ManipulatorJob
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate

CASES = [(2.0, speed) for speed in (1.0, 2.0, 2.5, 3.0, 4.0, 6.0, 10.0)] + [(4.0, 4.0), (6.0, 6.0)]
"""The person_speed that the node is given, and the true one."""
LEANING, RIGHT_HAND = 2.0, 8


class Lunge(ManipulatorJob):
    """The worker stands still, and then goes at full speed at the tool, hand first."""

    def __init__(self, speed, hand, moment):
        self._speed, self._hand, self._moment, self._time = speed, hand, moment, 0.0

    def make_plant(self, settings):
        posture = SimulatedPerson(settings).points(LEANING)
        self._posture, self._plant = posture - posture[RIGHT_HAND], None
        self._plant = ArmPlant(settings, self)
        return self._plant

    def points(self, time):
        if time > max(self._time, self._moment):
            way = self._plant.tool_position() - self._hand
            reach = self._speed * (time - max(self._time, self._moment))
            self._hand, self._time = (
                self._hand + way * min(reach / (np.linalg.norm(way) + 1e-12), 1),
                time,
            )
        return self._posture + self._hand

    def tracked(self, time):
        return Person(self.points(time), RADII, LIMBS)


def run(assumed, speed, seed):
    """Whether the arm was moving when the lunge began, and its least clearance in motion."""
    rng = np.random.default_rng(seed)
    moment, side = rng.uniform(0.2, 1.2), rng.uniform(-0.5, 0.5)
    # Just beyond the distance at which this person_speed lets the arm move at all.
    hand = np.array([0.75 + 0.14 * assumed + rng.uniform(0, 0.3), side, 0.35])
    changes = [f"person_speed={assumed}", f"steps={round(100 * moment) + 70}", "fixtures=[]"]
    log = simulate(
        replace(load_scenario("manipulator_arm", changes), job=Lunge(speed, hand, moment))
    )
    speeds = np.abs(log.truth("velocities")[1]).max(axis=1)
    return speeds[round(100 * moment)] > 0.05, log.truth("clearance_in_motion")[1].min()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs = parser.parse_args().runs
    print(
        "| `person_speed` | True speed | In motion | Contacts | Least clearance, m |\n"
        + "|---" * 5
        + "|"
    )
    with multiprocessing.Pool(None, threadpool_limits, [1]) as pool:
        for case in CASES:
            moving, least = np.array(pool.starmap(run, [(*case, seed) for seed in range(runs)])).T
            cells = *case, moving.sum(), (least < 0).sum(), least.min().round(3)
            print("| " + " | ".join(f"{cell:g}" for cell in cells) + " |", flush=True)


if __name__ == "__main__":
    main()
