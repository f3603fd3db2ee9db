"""`make test-bounds` means something only if a bad index deep in a kernel raises."""

import os
import subprocess
import sys

PROGRAM = """
import numpy as np
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine

@kernel
def inner(values, index):
    return values[index]

@routine
def middle(values, index):
    return inner(values, index)

@entry
def outer(values, index):
    return middle(values, index)

print(outer(np.arange(4.0)[:2], 3))
"""


def test_a_bad_index_raises_even_after_an_unchecked_run_has_filled_the_cache(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    unchecked, checked = (
        subprocess.run(
            [sys.executable, tmp_path / "program.py"],
            env=os.environ | {"NUMBA_BOUNDSCHECK": setting},
            capture_output=True,
            text=True,
        )
        for setting in "01"
    )
    assert unchecked.stdout == "3.0\n"
    assert "IndexError" in checked.stderr
