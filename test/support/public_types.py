"""Message packages that have no wheel, built with the fields of their public definitions."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from support import ROOT

_POSES = "geometry_msgs/Pose[]"
_PLUGINS = ("controller", "goal_checker", "progress_checker")
_ERRORS = (
    "UNKNOWN", "INVALID_CONTROLLER", "TF_ERROR", "INVALID_PATH", "PATIENCE_EXCEEDED",
    "FAILED_TO_MAKE_PROGRESS", "NO_VALID_CONTROL", "CONTROLLER_TIMED_OUT",
)  # fmt: skip
PACKAGES = {
    "tf2_msgs": {"TFMessage": ["geometry_msgs/TransformStamped[] transforms"]},
    "bond": {
        "Status": [
            "std_msgs/Header header", "string id", "string instance_id", "bool active",
            "float32 heartbeat_timeout", "float32 heartbeat_period",
        ],
    },
    "nav2_msgs": {
        "SpeedLimit": ["std_msgs/Header header", "bool percentage", "float64 speed_limit"],
        "FollowPath": [
            "nav_msgs/Path path", *(f"string {part}_id" for part in _PLUGINS), "---",
            "uint16 NONE=0", *(f"uint16 {name}={code}" for code, name in enumerate(_ERRORS, 100)),
            "std_msgs/Empty result", "uint16 error_code", "string error_msg", "---",
            "float32 distance_to_goal", "float32 speed",
        ],
    },
    "object_recognition_msgs": {"ObjectType": ["string key", "string db"]},
    "moveit_msgs": {
        "CollisionObject": [
            "std_msgs/Header header", "geometry_msgs/Pose pose", "string id",
            "object_recognition_msgs/ObjectType type",
            "shape_msgs/SolidPrimitive[] primitives", f"{_POSES} primitive_poses",
            "shape_msgs/Mesh[] meshes", f"{_POSES} mesh_poses",
            "shape_msgs/Plane[] planes", f"{_POSES} plane_poses",
            "string[] subframe_names", f"{_POSES} subframe_poses",
            "byte ADD=0", "byte REMOVE=1", "byte APPEND=2", "byte MOVE=3", "byte operation",
        ],
        "AttachedCollisionObject": [
            "string link_name", "CollisionObject object", "string[] touch_links",
            "trajectory_msgs/JointTrajectory detach_posture", "float64 weight",
        ],
    },
}  # fmt: skip
_CMAKE = """cmake_minimum_required(VERSION 3.20)
project({name})
foreach(package ament_cmake rosidl_default_generators {needs})
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({name} {files} DEPENDENCIES {needs})
{repairs}
ament_package()
"""
_MANIFEST = """<package format="3"><name>{name}</name><version>0.0.0</version>
<description>For tests</description><maintainer email="a@example.org">Tests</maintainer>
<license>None</license><member_of_group>rosidl_interface_packages</member_of_group></package>"""


def _build(folder, own_cmake, names):
    """Returns the environment in which they can be imported."""
    ros, stage = Path(find_spec("ament_package").origin).parents[4], folder / "stage"
    both = os.pathsep.join([str(stage), str(ros)])
    environment = os.environ | {"AMENT_PREFIX_PATH": both, "CMAKE_PREFIX_PATH": both}
    for name, first in (
        ("PATH", ros / "bin"),
        ("PYTHONPATH", stage / "python"),
        ("LD_LIBRARY_PATH", stage / "lib"),
    ):
        environment[name] = os.pathsep.join(filter(None, [str(first), environment.get(name)]))
    repairs = own_cmake[own_cmake.index("# The ROS wheels name") : own_cmake.index("# rosidl has")]
    for name in names:
        types, source, files = PACKAGES[name], folder / name, []
        for kind, fields in types.items():
            sort = "action" if "---" in fields else "msg"
            files.append(f"{sort}/{kind}.{sort}")
            (source / sort).mkdir(parents=True, exist_ok=True)
            (source / files[-1]).write_text("\n".join(fields))
        needs = {f.partition("/")[0] for fields in types.values() for f in fields if "/" in f} or {
            "std_msgs"
        }
        words = {"needs": " ".join(needs), "files": " ".join(files)}
        (source / "CMakeLists.txt").write_text(_CMAKE.format(name=name, repairs=repairs, **words))
        (source / "package.xml").write_text(_MANIFEST.format(name=name))
        options = [
            f"-DCMAKE_INSTALL_PREFIX={stage}", "-DPYTHON_INSTALL_DIR=python", "-DBUILD_TESTING=OFF",
            f"-DPython3_EXECUTABLE={sys.executable}",
            f"-DPython3_NumPy_INCLUDE_DIR={np.get_include()}",
        ]  # fmt: skip
        for arguments in (
            ["-B", "build", "-G", "Ninja", *options],
            ["--build", "build", "-t", "install"],
        ):
            subprocess.run(["cmake", *arguments], cwd=source, env=environment, check=True)
    return environment


def run_tests(file, folder, *names):
    """Those of this file with `public_types` in their name, where these packages are installed."""
    environment = _build(folder, (ROOT / "CMakeLists.txt").read_text(), names)
    command = [sys.executable, "-m", "pytest", file, "-k", "public_types", "-pno:cacheprovider"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return done.stdout + done.stderr
