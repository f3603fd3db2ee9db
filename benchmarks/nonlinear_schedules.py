"""Closed-loop cost against computing time, for several schedules."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks.nonlinear_speed import make_case, ours

SCHEDULES = ("D", "DC", "DB", "DA", "DAABAAC", "DAAAAAAA", "C", "B", "A")
SAMPLES_PER_STEP = {"pendulum": 4, "chain": 1}
LOST = 100


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs/nonlinear-schedules.png"))
    out, figure = parser.parse_args().out, Figure(figsize=(11, 4.4), layout="constrained")
    threadpool_limits(1)
    for axes, (name, rate) in zip(figure.subplots(1, 2), SAMPLES_PER_STEP.items(), strict=True):
        problem, case = make_case(name)
        runs = {
            schedule: ours(problem, case, 2.0, rate, schedule=schedule) for schedule in SCHEDULES
        }
        for (schedule, (cost, times)), mark in zip(runs.items(), "osD^vPX<>", strict=True):
            excess, work = 100 * (cost / runs["D"][0] - 1), 1e6 * np.sum(times) / len(times)
            print(f"{name}, {schedule}: {work:.0f} µs, {excess:+.2f} %")
            axes.plot(work, min(excess, LOST), mark, markersize=8, label=schedule)
        axes.set_yscale("symlog", linthresh=1)
        axes.set_yticks([-1, 0, 1, 10, LOST], ["−1", "0", "1", "10", f"≥ {LOST}"])
        axes.set(xlabel="mean time of an iteration, µs", ylabel="cost above mode D's, %")
        axes.set(
            xlim=(0, None),
            ylim=(-1, 2 * LOST),
            title=f"{name.capitalize()}, sampled every {1e3 * case.dt / rate:g} ms",
        )
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", title="Schedule")
    figure.savefig(out, dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main()
