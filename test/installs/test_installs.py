"""Each way to install, in a new environment outside the checkout: `make test-installs`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT, data_folder
from support.command import SMALL_PACK
from support.project import FROM_APT, floors, manuals_colcon_steps
from symmpc_ros.solvers._jit.store import SHIPPED

pytestmark = pytest.mark.installs

MAIN_SCENARIOS = ("battery", "platoon", "manipulator")
NATIVE_TICK = '"native_tick": "built"'
# The ROS wheels of the environment that runs the tests have set these.
INHERITED = (
    "AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH", "LD_LIBRARY_PATH", "PYTHONPATH",
    "_ROS_WHEELS_BOOTSTRAP_COMPLETE",
)  # fmt: skip
JAZZY = """
    rclpy[fastrtps] ament-cmake ament-package ament-cmake-python ament-cmake-include-directories
    ament-cmake-pytest ament-cmake-ros ament-cmake-gtest ament-cmake-gmock python-cmake-module
    rosidl-default-generators rosidl-core-generators rmw diagnostic-msgs geometry-msgs nav-msgs
    action-msgs sensor-msgs shape-msgs std-msgs std-srvs trajectory-msgs visualization-msgs
"""


FIRST_SOLVE = """if True:
    from symmpc_ros.apps.battery import BalancingSolver
    from symmpc_ros.solvers._jit.compiled import ENTRIES
    print(BalancingSolver(4).solve([0.4, 0.5, 0.6, 0.7]).status)
    print(sum(len(entry.stats.cache_misses) for entry in ENTRIES.values()), "compiled")
"""


@pytest.fixture(autouse=True)
def compiled_before(tmp_path, monkeypatch):
    """A build takes what this installation has compiled, and so saves minutes."""
    if SHIPPED.exists():
        shutil.copytree(SHIPPED, tmp_path / "compiled")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "compiled"))


def assert_compiled_ahead(python, variables, folder):
    for cpu in ({}, {"NUMBA_CPU_NAME": "generic"}):
        empty = variables | cpu | {"NUMBA_CACHE_DIR": str(folder / "empty")}
        printed = subprocess.check_output([python, "-c", FIRST_SOLVE], cwd=folder, env=empty)
        assert printed == b"Status.SOLVED\n0 compiled\n"


class Environment:
    def __init__(self, folder, python=sys.executable):
        self.folder, self.prefix = folder, folder / "venv"
        self.variables = {name: v for name, v in os.environ.items() if name not in INHERITED}
        self.variables["PATH"] = f"{self.prefix / 'bin'}:{os.environ['PATH']}"
        self.run(python, "-m", "venv", self.prefix)

    def run(self, *command, code=0):
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.folder,
            env=self.variables,
            capture_output=True,
            text=True,
        )
        assert done.returncode == code, done.stdout[-5000:] + done.stderr[-2000:]
        return done.stdout

    def check_scenarios(self, verb):
        def run(name):
            return json.loads(self.run("symmpc", verb, name, "--json"))

        assert_compiled_ahead(self.prefix / "bin/python", self.variables, self.folder)
        assert all(run(name)["ok"] for name in MAIN_SCENARIOS)
        assert verb != "run" or NATIVE_TICK in self.run("symmpc", "doctor", "--json")


@pytest.fixture
def source(tmp_path):
    """A repository of the files as they are now, committed or not."""
    listed = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    copy = tmp_path / "src/symmpc_ros"
    for name in subprocess.check_output(listed, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "All"]):
        subprocess.run(["git", *arguments], cwd=copy, check=True, capture_output=True)
    return copy


def test_a_wheel_runs_the_main_scenarios(source, tmp_path):
    environment = Environment(tmp_path)
    environment.run("pip", "wheel", "--no-deps", "--wheel-dir", "dist", source)
    shutil.rmtree(source)
    (wheel,) = tmp_path.glob("dist/*.whl")
    environment.run("pip", "install", f"{wheel}[ros]")
    environment.check_scenarios("run")


def test_a_git_url_runs_the_main_scenarios(source, tmp_path):
    environment = Environment(tmp_path)
    environment.run("pip", "install", f"symmpc_ros[ros] @ git+file://localhost{source}")
    shutil.rmtree(source)
    environment.check_scenarios("run")


def test_the_solvers_run_with_no_ros_and_no_compiler(source, tmp_path):
    environment = Environment(tmp_path)
    environment.variables |= {"SYMMPC_WITHOUT_ROS": "1", "CC": "false", "CXX": "false"}
    environment.run("pip", "install", source)
    shutil.rmtree(source)
    assert "rclpy" not in environment.run("pip", "list")
    environment.run("python", "-c", "from symmpc_ros.solvers import *")
    environment.check_scenarios("simulate")
    assert "needs ROS 2" in environment.run("symmpc", "run", "battery", "--json", code=2)


def test_colcon_builds_on_kilted_and_its_nodes_run(source, tmp_path):
    environment = os.environ | dict.fromkeys(INHERITED[:2], sys.prefix)
    environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    script = f"""
        set -e
        colcon build --base-paths src --cmake-args -G Ninja -DPython3_EXECUTABLE={sys.executable}
        source install/setup.bash
        python3 -c 'import symmpc_ros.msg as m; print(m.__file__)'
        install/symmpc_ros/lib/symmpc_ros/symmpc run battery {" ".join(SMALL_PACK)} --json
        install/symmpc_ros/lib/symmpc_ros/symmpc doctor --json
    """
    done = subprocess.run(
        ["bash", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert str(tmp_path / "install") in done.stdout
    assert '"ok": true' in done.stdout
    assert len(list(tmp_path.glob("install/**/machine_code/*/*.loop.run-*"))) == 2
    assert NATIVE_TICK in done.stdout
    assert (tmp_path / "install/symmpc_ros/share/symmpc_ros/launch/battery.launch.py").exists()


def python_of(version, variable):
    candidates = [os.environ.get(variable), shutil.which(f"python{version}")]
    candidates += Path.home().glob(f".pyenv/versions/{version}.*/bin/python")
    for python in filter(None, candidates):
        if not subprocess.run([python, "-V"], capture_output=True).returncode:
            return python
    pytest.fail(f"this needs Python {version}: put it on the PATH, or name it in {variable}")


def sourced_jazzy(folder):
    """What a machine has once rosdep has run and ROS is sourced. It lacks Numba."""
    folder.mkdir()
    (folder / "COLCON_IGNORE").touch()
    system = Environment(folder, python_of("3.12", "JAZZY_PYTHON"))
    tools = ["colcon-core", "colcon-ros", "colcon-cmake", "colcon-bash", "colcon-recursive-crawl"]
    tools += ["numpy==1.26.*", "catkin-pkg", "cmake<4", "pytest", *FROM_APT.values()]
    system.run("pip", "install", *tools, *(f"ros-jazzy-{name}" for name in JAZZY.split()))
    libraries = system.run("python", "-c", "import os; print(os.environ['LD_LIBRARY_PATH'])")
    system.variables |= dict.fromkeys(INHERITED[:2], str(system.prefix)) | {
        "LD_LIBRARY_PATH": libraries.strip(),
        "PYTHONPATH": str(system.prefix / "lib/python3.12/site-packages"),
        "ROS_DISTRO": "jazzy",
        "ROS_LOCALHOST_ONLY": "",
    }
    return system


def test_the_manuals_colcon_install_runs_on_jazzy(source, tmp_path):
    system = sourced_jazzy(tmp_path / "system")
    system.folder, system.variables["SYMMPC_COMPILE_AHEAD"] = tmp_path, "0"
    plan = """if True:
        import importlib.util
        from symmpc_ros.nodes.launch_logic import plan_run
        arguments = dict(sim="true", namespace="", params_file="", use_sim_time="auto")
        run = plan_run("install/symmpc_ros/lib/symmpc_ros/symmpc", "platoon", arguments, {})
        print(len(run.processes), "planned with Numba", importlib.util.find_spec("numba"))
    """
    script = f"""
        set -e
        {manuals_colcon_steps().replace("rosdep ", ": rosdep ")}
        {system.prefix}/bin/python -c '{plan}'
        python -c 'import numpy, symmpc_ros.msg as m; print("NumPy", numpy.__version__, m.__file__)'
        symmpc run battery {" ".join(SMALL_PACK)} --out out
        symmpc replay out
        cd {source}/test/realtime
        python -m pytest test_controller_node.py test_unstoppable.py test_between_solves.py
    """
    printed = system.run("bash", "-c", script)
    assert "8 planned with Numba None" in printed
    assert f"NumPy 1.26.4 {tmp_path / 'install'}" in printed
    assert " passed" in printed


def test_the_quick_tests_pass_on_the_lowest_declared_versions(source, tmp_path):
    environment = Environment(tmp_path, python_of("3.10", "OLDEST_PYTHON"))
    (pins := tmp_path / "pins.txt").write_text("".join(f"{n}=={v}\n" for n, v in floors().items()))
    environment.variables["SYMMPC_COMPILE_AHEAD"] = "0"  # The build has the newest Numba.
    # The pip that comes with Python 3.10 searches for many minutes.
    environment.run("pip", "install", "--upgrade", "pip")
    environment.run("pip", "install", "--constraint", pins, f"{source}[all,dev]")
    environment.variables["SYMMPC_TEST_DATA"] = data_folder()
    # Old libraries use what their newest dependencies have deprecated.
    assert " passed" in environment.run("pytest", "-q", "-Wignore", source / "test")
