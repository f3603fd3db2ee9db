"""From the start of a new Python to the first plan, for the first example of each solver's page."""

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

_PAGES = ("../README", "linear-mpc", "nonlinear-mpc", "hybrid-mpc", "switched-mpc", "homotopy")


def table():
    """With empty caches, so that only the build's code is there."""
    rows = []
    for page in (Path(__file__).parents[2] / f"docs/{name}.md" for name in _PAGES):
        code = re.search(r"```python\n(.*?)```", page.read_text(), re.DOTALL)[1]
        with TemporaryDirectory() as empty:
            variables = os.environ | {"NUMBA_CACHE_DIR": empty, "XDG_CACHE_HOME": empty}
            began, run = perf_counter(), [sys.executable, "-c", code]
            subprocess.run(run, cwd=empty, env=variables, check=True, capture_output=True)
            rows.append([page.name, f"{perf_counter() - began:.1f}"])
    return ["Example", "Seconds"], rows
