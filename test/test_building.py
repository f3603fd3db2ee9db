import subprocess

import pytest

from support import ROOT, public_data


def test_make_names_a_missing_compiler_before_it_installs_anything(tmp_path):
    command = ["make", "-C", ROOT, "demo", "CXX=no-such-compiler", f"VENV={tmp_path / 'venv'}"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0
    assert "a C++ compiler (no-such-compiler)" in done.stderr
    assert not (tmp_path / "venv").exists()


@pytest.mark.parametrize(
    ("ci", "folder", "outcome"),
    [("true", "absent", pytest.fail), ("", "absent", pytest.skip), ("true", "none", pytest.skip)],
)
def test_missing_public_data_fails_ci_unless_it_is_declared(monkeypatch, ci, folder, outcome):
    monkeypatch.setenv("CI", ci)
    monkeypatch.setenv("SYMMPC_TEST_DATA", folder)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as raised:
        public_data("ocv")
    assert raised.type is outcome.Exception
