"""Run every race, and write the tables and the performance profile."""

import argparse
import time
import warnings
from collections import defaultdict
from pathlib import Path

from benchmarks.machine import describe_machine
from benchmarks.speed import (
    acados,
    battery,
    first_solve,
    kernels,
    linear,
    nonlinear,
    report,
    searches,
)

PARTS = {
    "linear": linear.races,
    "battery": battery.races,
    "nonlinear": nonlinear.races,
    "piecewise-affine": searches.piecewise_affine,
    "switched": searches.switched,
    "homotopy": searches.homotopy,
}
_PACKAGES = ("numba", "casadi", "daqp", "piqp", "osqp", "clarabel", "cplex", "gurobipy")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, help="print these, and write nothing")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[2] / "docs")
    options, families, began = parser.parse_args(), defaultdict(list), time.monotonic()
    warnings.filterwarnings("ignore", "CasADi version")
    if not acados.is_built():
        print("ACADOS_SOURCE_DIR is not set: nonlinear MPC is left out, and HPIPM is CasADi's.")
    for part in options.only or PARTS:
        for race in PARTS[part](options.seed):
            families[race.family].append(race)
            print(race.family, report.table([race]).splitlines()[-1], flush=True)
    if options.only:
        return
    options.out.mkdir(parents=True, exist_ok=True)
    sections = {family: report.table(races) for family, races in families.items()}
    sections["Matrix products"] = report.markdown(*kernels.table())
    sections["The first solve"] = report.markdown(*first_solve.table())
    peers = "acados and its HPIPM as built" if acados.is_built() else "CasADi's HPIPM"
    heading = (
        "# Speed beside the peers\n\n`make benchmark` writes this page. The "
        "[methods](benchmarks.md#speed-beside-the-peers) say what is timed. A lead is the best "
        "peer's time over ours, and is in bold where we lose.\n\n"
        f"{describe_machine(*_PACKAGES)}; {peers}. Seed {options.seed} took "
        f"{(time.monotonic() - began) / 60:.0f} minutes.\n\n"
        "![Performance profiles](speed-profile.png)\n"
    )
    page = heading + "".join(f"\n## {title}\n\n{text}\n" for title, text in sections.items())
    (options.out / "speed.md").write_text(page)
    report.plot_profile(families, options.out / "speed-profile.png")
    print(f"Wrote {options.out / 'speed.md'}")


if __name__ == "__main__":
    main()
