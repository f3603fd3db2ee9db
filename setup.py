"""Lets pip build the same CMake project that colcon builds."""

import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).parent.resolve()
AMENT = None if os.environ.get("SYMMPC_WITHOUT_ROS") else importlib.util.find_spec("ament_package")


def require_tools() -> None:
    compilers = {"C": os.environ.get("CC") or "cc", "C++": os.environ.get("CXX") or "c++"}
    missing = [
        f"a {language} compiler ({command})"
        for language, command in compilers.items()
        if not shutil.which(command.split()[0])
    ]
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        missing.append("the Python headers (Python.h)")
    if missing:
        sys.exit(
            f"Building for ROS needs {' and '.join(missing)}. On Debian or Ubuntu: "
            "apt install build-essential python3-dev. For the solvers alone, set "
            "SYMMPC_WITHOUT_ROS=1."
        )


def build_with_cmake(work: Path) -> Path:
    """Build and install into a staging prefix, and return that."""
    import numpy as np

    ros = Path(AMENT.origin).parents[4]
    environment = os.environ | {
        "AMENT_PREFIX_PATH": str(ros),
        "CMAKE_PREFIX_PATH": str(ros),
        "PATH": os.pathsep.join([str(ros / "bin"), os.environ["PATH"]]),
    }
    # CMake's cache holds the paths of one environment, and an isolated build has a new one.
    build, stage, owner = work / "cmake", work / "stage", work / "environment"
    if not owner.exists() or owner.read_text() != str(ros):
        shutil.rmtree(build, ignore_errors=True)
    shutil.rmtree(stage, ignore_errors=True)
    work.mkdir(parents=True, exist_ok=True)
    owner.write_text(str(ros))
    options = {
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_INSTALL_PREFIX": stage,
        "BUILD_TESTING": "OFF",
        "SYMMPC_COMPILE_AHEAD": "OFF",
        "PYTHON_INSTALL_DIR": "python",
        "Python3_EXECUTABLE": sys.executable,
        "Python3_NumPy_INCLUDE_DIR": np.get_include(),
    }
    definitions = [f"-D{name}={value}" for name, value in options.items()]
    for arguments in (
        ["-S", ROOT, "-B", build, "-G", "Ninja", "-Wno-dev", *definitions],
        ["--build", build, "--target", "install"],
    ):
        subprocess.run(["cmake", *map(str, arguments)], env=environment, check=True)
    return stage


def compile_ahead(package: Path) -> None:
    """What fails here is compiled on first use."""
    if os.environ.get("SYMMPC_COMPILE_AHEAD") != "0" and package.exists():
        command = [sys.executable, "-B", "-m", "symmpc_ros.solvers._jit.ahead"]
        subprocess.run(command, cwd=package.parent, check=False)


class BuildPackage(build_py):
    def run(self) -> None:
        package = Path(self.build_lib, "symmpc_ros")
        shutil.rmtree(package, ignore_errors=True)
        if AMENT is None:
            super().run()
        else:
            self.build_for_ros(package)
        compile_ahead(package)

    def build_for_ros(self, package: Path) -> None:
        require_tools()
        stage = build_with_cmake(Path(self.get_finalized_command("build").build_temp).resolve())
        shutil.copytree(
            stage / "python/symmpc_ros", package, ignore=shutil.ignore_patterns("__pycache__")
        )
        self.distribution.data_files = [
            (str(path.parent.relative_to(stage)), [str(path)])
            for folder in ("include", "lib", "share")
            for path in sorted((stage / folder).rglob("*"))
            if path.is_file()
        ]


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return AMENT is not None


setup(
    cmdclass={"build_py": BuildPackage},
    distclass=PlatformDistribution,
    data_files=[
        (f"share/symmpc_ros/{path.parent.relative_to(ROOT)}", [str(path.relative_to(ROOT))])
        for path in sorted(ROOT.glob("config/**/*.*"))
    ],
)
