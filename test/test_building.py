import os
import shutil
import subprocess
import sys
from pathlib import Path

from support import ROOT
from support.command import SMALL_PACK


def test_colcon_builds_the_same_project_and_its_nodes_run(tmp_path):
    source = tmp_path / "src/symmpc_ros"
    source.mkdir(parents=True)
    for name in ("CMakeLists.txt", "package.xml", "setup.py"):
        shutil.copy(ROOT / name, source)
    for name in ("cmake", "config", "launch", "msg", "symmpc_ros"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "AMENT_PREFIX_PATH": sys.prefix,
        "CMAKE_PREFIX_PATH": sys.prefix,
    }
    script = f"""
        set -e
        colcon build --cmake-args -G Ninja -DPython3_EXECUTABLE={sys.executable}
        source install/setup.bash
        python3 -c 'import symmpc_ros.msg as m; print(m.__file__)'
        install/symmpc_ros/lib/symmpc_ros/symmpc run battery {" ".join(SMALL_PACK)} --json
    """
    done = subprocess.run(
        ["bash", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert str(tmp_path / "install") in done.stdout
    assert '"ok": true' in done.stdout
    assert (tmp_path / "install/symmpc_ros/share/symmpc_ros/launch/battery.launch.py").exists()


def test_make_names_a_missing_compiler_before_it_installs_anything(tmp_path):
    command = ["make", "-C", ROOT, "demo", "CXX=no-such-compiler", f"VENV={tmp_path / 'venv'}"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0
    assert "a C++ compiler (no-such-compiler)" in done.stderr
    assert not (tmp_path / "venv").exists()
