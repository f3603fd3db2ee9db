"""Each private interface of Numba that the kernels rest on, in a test that names it.

If one fails after an upgrade, mend solvers/_jit/numba_internals.py before raising the bound.
"""

import copy
import math
import re
from dataclasses import FrozenInstanceError, dataclass

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement

from support import ROOT
from symmpc_ros.solvers._jit import numba_internals
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.structs import Float, Struct

# Not `entry`: a cached function would hide what a new Numba makes of it.
uncached = numba.njit(**numba_internals.OPTIONS)


@dataclass(eq=False)
class Tally(Struct):
    values: np.ndarray
    count: int
    total = Float()
    least = Float(math.inf)


@dataclass(eq=False)
class NestedTally(Tally):
    inner: Tally
    calls = Float()


@kernel
def take(tally, value):
    tally.total += value
    tally.least = min(tally.least, value)


@routine
def take_all(tally):
    for i in range(tally.count):
        take(tally, tally.values[i])


def test_the_declared_bound_admits_the_numba_under_test():
    declared = re.search(r'"(numba>=[^"]*<[^"]*)"', (ROOT / "pyproject.toml").read_text())[1]
    assert Requirement(declared).specifier.contains(numba.__version__)
    assert f'"{declared}"' in (ROOT / "docs/install.md").read_text()


def test_no_other_module_imports_from_numbas_core():
    private = re.compile(r"numba\.core|numba\.cpython|_numba_type_|\b_nrt\b")
    users = [p.name for p in (ROOT / "symmpc_ros").rglob("*.py") if private.search(p.read_text())]
    assert users == ["numba_internals.py"]


def test_the_code_library_has_the_methods_that_callees_replace():
    library = numba.njit(lambda: 0).targetctx.codegen().create_library("probe")
    for name in ("_optimize_final_module", "_finalize_final_module", "_final_module", "_finalized"):
        assert hasattr(library, name), f"Numba's CodeLibrary has lost {name}"


def test_the_runtime_can_be_switched_off():
    with pytest.raises(Exception, match="NRT"):
        uncached(lambda n: np.zeros(n).sum())(3)


def test_callees_compile_into_their_caller_and_share_a_structs_floats_with_python():
    def run(outer):
        take_all(outer.inner)
        take(outer, outer.inner.total)
        outer.calls += 1

    outer = NestedTally(np.zeros(0), 0, Tally(np.array([3.0, 1.5, -9.0]), 2))
    outer.total = 10
    uncached(run)(outer)
    assert (outer.inner.total, outer.inner.least) == (4.5, 1.5)
    assert (outer.total, outer.least, outer.calls) == (14.5, 4.5, 1)


def test_a_copy_has_the_floats_and_a_block_of_its_own():
    tally = Tally(np.ones(2), 2)
    tally.total = 5
    twin = copy.deepcopy(tally)
    uncached(lambda one: take_all(one))(twin)
    assert (tally.total, twin.total) == (5, 7)


def test_only_floats_can_be_set():
    def recount(tally):
        tally.count = 1

    tally = Tally(np.ones(2), 2)
    with pytest.raises(FrozenInstanceError):
        recount(tally)
    with pytest.raises(Exception, match="count is no Float"):
        uncached(recount)(tally)
