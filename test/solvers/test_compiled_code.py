"""Where compiled code is kept, and what happens if it is damaged or cannot be kept."""

import json
import os
import subprocess
import sys

import pytest

from support import ROOT
from symmpc_ros.solvers._jit import ahead, signatures, sources
from symmpc_ros.solvers.linear import loop

PROGRAM = """
from symmpc_ros.solvers._jit.compiled import entry

@entry
def double(number):
    return 2 * number

print(double(21), "compiled" if double.stats.cache_misses else "loaded")
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(folder=tmp_path / "cache", **variables):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(folder), **variables}
        command = [sys.executable, tmp_path / "program.py"]
        done = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
        return done.stdout.strip(), done.stderr

    return run


@pytest.mark.sweep
@pytest.mark.parametrize(
    "damage",
    [lambda code: code[:-200] + bytes(200), lambda code: code[: len(code) // 2], lambda _: b""],
)
def test_damaged_code_costs_one_warning(run, tmp_path, damage):
    assert run() == ("42 compiled", "")
    (file,) = tmp_path.glob("cache/*/*")
    file.write_bytes(damage(file.read_bytes()))
    printed, warned = run()
    assert printed == "42 compiled"
    assert "is damaged" in warned
    assert run() == ("42 loaded", "")


def test_a_folder_that_cannot_be_written_costs_a_warning(run, tmp_path):
    printed, warned = run(tmp_path / "program.py/cache")
    assert printed == "42 compiled"
    assert "cannot be kept" in warned


def test_portable_code_serves_another_cpu_and_says_so(run):
    assert run(NUMBA_CPU_NAME="generic") == ("42 compiled", "")
    printed, warned = run()
    assert printed == "42 loaded"
    assert "symmpc compile" in warned


def test_a_digest_covers_what_is_imported_through_others_and_no_more(monkeypatch):
    file, read = type(sources._ROOT)(loop.__file__), sources._read

    def digest_with_a_change_in(name):
        def changed(path):
            own, imported = read(path)
            return (b"new" if path.as_posix().endswith(name) else own), imported

        monkeypatch.setattr(sources, "_read", changed)
        return sources.digest_of.__wrapped__(file)

    before = sources.digest_of(file)
    assert digest_with_a_change_in("solvers/verdict.py") != before
    assert digest_with_a_change_in("linear/adaptation.py") != before
    assert digest_with_a_change_in("homotopy/dive.py") == before


def test_the_listed_types_are_rebuilt_exactly():
    listed = json.loads(ahead.LIST.read_text())
    for calls in listed["entries"].values():
        for kinds in calls:
            rebuilt = (signatures.rebuild(kind, listed["types"]) for kind in kinds)
            assert [signatures.describe(kind, {}) for kind in rebuilt] == kinds


@pytest.mark.slow
def test_the_build_compiles_all_that_the_manual_and_the_scenarios_call():
    command = [sys.executable, "-m", "support.rehearsal"]
    called = subprocess.run(command, cwd=ROOT / "test", stdout=subprocess.PIPE, check=True).stdout
    assert json.loads(called) == json.loads(ahead.LIST.read_text()), "run `make entries`"
