"""A model car of 1:10 on drawn race lines: how far its rear axle strays from each."""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from benchmarks.robot_runs import OPEN_FLOOR, RobotRun, listed, step_figures

CAR = [
    "drive=ackermann", "wheelbase=0.33", "min_turning_radius=0.75", "max_steering_rate=3.2",
    "footprint=[0.45, 0.15, -0.1, 0.15, -0.1, -0.15, 0.45, -0.15]", "sources=[none]",
    "max_speed=5.0", "max_acceleration=4.0", "max_deceleration=5.0", "max_turn_rate=4.0",
    "max_lateral_acceleration=5.0", "dead_time=0.05", "lag=0.08", "path_weight=5000.0",
]  # fmt: skip
TIGHTEST, ALLOWED = 1.2, 0.05


def drawn_line(rng):
    """A lap of about 60 m as x, y and yaw, a centimetre apart, with bends both ways."""
    angles = np.linspace(0, 2 * np.pi, 6001)
    while True:
        waves = (
            rng.uniform(0, 0.5 / k) * np.cos(k * angles + rng.uniform(0, 7)) for k in range(2, 6)
        )
        line = 8 * (1 + sum(waves)) * np.exp(1j * angles)
        ways = np.gradient(line)
        curvature = np.gradient(np.unwrap(np.angle(ways))) / np.abs(ways)
        if 0.6 / TIGHTEST < np.abs(curvature).max() < 1 / TIGHTEST:
            return np.c_[line.real, line.imag, np.angle(ways)]


def lap(seed, number, changes=()):
    line = drawn_line(np.random.default_rng([seed, number]))
    world = [listed("waypoints", line[::10]), listed("start", line[0]), f"seed={seed + number}"]
    run = RobotRun([*OPEN_FLOOR, *CAR, *world, *changes])
    log = run.run()
    places = log.truth("pose")[1][:, :2]
    nearest = line[KDTree(line[:, :2]).query(places)[1]]
    (x, y), yaw = (places - nearest[:, :2]).T, nearest[:, 2]
    errors, score = np.abs(np.cos(yaw) * y - np.sin(yaw) * x), log.truth("score")[1][-1]
    return {
        "passed": bool(score[3] and errors.max() <= ALLOWED),
        "errors": errors,
        "speed": score[2] / run.seconds,
        "steps": run.step_times,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="Not needed, as the lines are drawn.")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    laps = [lap(options.seed, number) for number in range(options.runs)]
    errors = np.concatenate([one["errors"] for one in laps])
    result = {
        "runs": len(laps),
        "passed": sum(one["passed"] for one in laps),
        "worst_error_m": round(float(errors.max()), 4),
        "rms_error_m": round(float(np.sqrt(np.mean(errors**2))), 4),
        "mean_speed": round(float(np.mean([one["speed"] for one in laps])), 2),
        "step_ms": step_figures([one["steps"] for one in laps]),
    }
    print(json.dumps(result, indent=None if options.json else 2))


if __name__ == "__main__":
    main()
