"""Use every solver and job once, and print the entries that were called: `make entries`."""

import json
import sys
from contextlib import redirect_stdout

from support import ROOT
from support.manual import scripts_of
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate
from symmpc_ros.solvers._jit.ahead import entries_in_use
from symmpc_ros.solvers._jit.compiled import now

SOLVER_PAGES = (
    "README.md", "docs/consensus.md", "docs/estimation.md", "docs/problems.md",
    "docs/linear-mpc.md", "docs/hybrid-mpc.md", "docs/switched-mpc.md", "docs/nonlinear-mpc.md",
    "docs/status.md",
)  # fmt: skip


def rehearse():
    now()  # Kernels call it too, but it shows as used only while they are being compiled.
    for page in (*SOLVER_PAGES, "docs/homotopy.md"):
        names = {}
        for code in scripts_of(page):
            exec(code, names)
    for path in sorted(ROOT.glob("config/*.yaml")):
        simulate(load_scenario(path.stem, ["steps=3"]))


def as_text(listed):
    """One line for each entry and each type, so that a change is easy to read."""
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in lines.items())
        + "\n}"
        for part, lines in listed.items()
    )
    return "{\n" + ",\n".join(parts) + "\n}"


if __name__ == "__main__":
    with redirect_stdout(sys.stderr):
        rehearse()
    print(as_text(entries_in_use()))
