"""A UR5e in MuJoCo works beside recorded people: contacts, limits, and the time for its task."""

import argparse
import json
import multiprocessing
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from symmpc_ros.control.settings import FAULTS
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate

JOINTS = [
    f"{n}_joint"
    for n in ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
]
LONGEST_RUN, RECOVERY, TOOL_TO_PAN = 6000, 50, 2.87


def draw(data, seed, number):
    """There and back between two places, which lie on either side of the person's."""
    rng = np.random.default_rng([seed, number])
    angles = -np.pi / 2 + np.radians(rng.uniform(60, 100, 2)) * rng.permutation([1, -1])
    radii, heights = rng.uniform(0.45, 0.65, 2), rng.uniform(0.15, 0.4, 2)
    goals = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
    return {
        "arm_model": str(data / "arm/ur5e_nomesh.xml"),
        "tool": "attachment_site",
        "joints": JOINTS,
        "start": [angles[1] + TOOL_TO_PAN, -1.57, 1.57, -1.57, -1.57, 0.0],
        "goals": goals.ravel().tolist(),
        "rounds": 1,
        "steps": LONGEST_RUN,
        "seed": number,
        "fixtures": [0.0, 0.0, -0.1, 1.6, 1.2, 0.1],
        "person_file": str(rng.choice(sorted((data / "people").glob("*.csv")))),
        "person_start": rng.uniform(0, 20),
        "person_pose": [
            rng.uniform(-0.2, 0.2),
            rng.uniform(-0.5, -0.2),
            0.0,
            rng.uniform(-0.3, 0.3),
        ],
        "fault_start": int(rng.integers(30, 120)),
        "fault_ticks": int(rng.integers(1, 45)),
    }


def run(data, seed, changes, number):
    changes = draw(data, seed, number) | changes
    if is_brief := changes.pop("brief", False):
        changes["steps"] = changes["fault_start"] + changes["fault_ticks"] + RECOVERY
    scenario = load_scenario(
        "manipulator_arm", [f"{k}={json.dumps(v)}" for k, v in changes.items()]
    )
    log = simulate(scenario)
    (reached, figures), last = scenario.job.judge(log), log.states[-1]
    return figures | {
        "reached": reached,
        "seconds": last.step * scenario.controller.period,
        "moved_at_fault": np.abs(log.states[changes["fault_start"]].signals["velocities"]).max()
        > 0.05,
        "passed": (reached or is_brief) and not (figures["contacts"] or figures["joint_excesses"]),
    }


def summary(results):
    def count(name):
        return sum(bool(result[name]) for result in results)

    return {
        "runs": len(results),
        **{
            name: count(name)
            for name in ("passed", "reached", "moved_at_fault", "contacts", "joint_excesses")
        },
        "least_clearance_in_motion": round(min(result["min_clearance"] for result in results), 3),
        "mean_s": round(float(np.mean([result["seconds"] for result in results])), 2),
        "failed": [number for number, result in enumerate(results) if not result["passed"]][:20],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="It holds people and arm.")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fault", choices=FAULTS)
    parser.add_argument("--brief", action="store_true", help="End each run 0.5 s after its fault.")
    parser.add_argument("--waiting", action="store_true", help="Also an arm that takes no detour.")
    parser.add_argument("--jobs", type=int, help="Processes. By default one for each CPU.")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    with multiprocessing.Pool(options.jobs, threadpool_limits, [1]) as pool:

        def run_all(**changes):
            changes |= {"fault": options.fault or "none", "brief": options.brief}
            return pool.map(
                partial(run, options.data.resolve(), options.seed, changes), range(options.runs), 1
            )

        result = summary(own := run_all())
        if options.waiting:
            result["waiting"] = summary(other := run_all(detours=False))
            gains = np.array([b["seconds"] - a["seconds"] for a, b in zip(own, other, strict=True)])
            result["sooner_by_s"] = [
                round(gains.mean(), 2),
                round(gains.std() / len(gains) ** 0.5, 2),
            ]
            result["sooner_later"] = [int((gains > 0.1).sum()), int((gains < -0.1).sum())]
    print(json.dumps(result, indent=None if options.json else 2))


if __name__ == "__main__":
    main()
