import subprocess

from support import ROOT


def test_make_names_a_missing_compiler_before_it_installs_anything(tmp_path):
    command = ["make", "-C", ROOT, "demo", "CXX=no-such-compiler", f"VENV={tmp_path / 'venv'}"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0
    assert "a C++ compiler (no-such-compiler)" in done.stderr
    assert not (tmp_path / "venv").exists()
