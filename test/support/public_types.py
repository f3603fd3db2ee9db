"""Message packages that have no wheel, built with the fields of their public definitions."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

_POSES = "geometry_msgs/Pose[]"
PACKAGES = {
    "tf2_msgs": {"TFMessage": ["geometry_msgs/TransformStamped[] transforms"]},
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


def build(folder, own_cmake):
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
    for name, types in PACKAGES.items():
        (source := folder / name / "msg").mkdir(parents=True)
        for kind, fields in types.items():
            (source / f"{kind}.msg").write_text("\n".join(fields))
        needs = {f.partition("/")[0] for fields in types.values() for f in fields if "/" in f} or {
            "std_msgs"
        }
        words = {"needs": " ".join(needs), "files": " ".join(f"msg/{kind}.msg" for kind in types)}
        (source.parent / "CMakeLists.txt").write_text(
            _CMAKE.format(name=name, repairs=repairs, **words)
        )
        (source.parent / "package.xml").write_text(_MANIFEST.format(name=name))
        options = [
            f"-DCMAKE_INSTALL_PREFIX={stage}", "-DPYTHON_INSTALL_DIR=python", "-DBUILD_TESTING=OFF",
            f"-DPython3_EXECUTABLE={sys.executable}",
            f"-DPython3_NumPy_INCLUDE_DIR={np.get_include()}",
        ]  # fmt: skip
        for arguments in (
            ["-B", "build", "-G", "Ninja", *options],
            ["--build", "build", "-t", "install"],
        ):
            subprocess.run(["cmake", *arguments], cwd=source.parent, env=environment, check=True)
    return environment
