"""`symmpc new`: a small ROS package to begin a job from."""

import keyword
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from symmpc_ros.cli.output import note
from symmpc_ros.control.registry import JOBS
from symmpc_ros.core.errors import InputError

_FILES = {
    "README.md": "README.md", "package.xml": "package.xml", "setup.py": "setup.py",
    "setup.cfg": "setup.cfg", "job.py": "{name}/job.py", "scenario.yaml": "{name}/scenario.yaml",
    "launch.py": "launch/{name}.launch.py", "test_replay.py": "test/test_replay.py",
}  # fmt: skip
_EMPTY = ("{name}/__init__.py", "resource/{name}")


def write_package(path: str) -> dict[str, Any]:
    folder, name = Path(path), Path(path).name
    if not re.fullmatch(r"[a-z]([a-z0-9]|_(?=[a-z0-9]))+", name) or keyword.iskeyword(name):
        raise InputError(f"a package's name is made of a to z, digits and single _; got '{name}'")
    if folder.exists():
        raise InputError(f"{folder} exists, and is never overwritten")
    if name in JOBS or f"{name}_simulator" in JOBS.owners() or find_spec(name):
        raise InputError(f"'{name}' is already the name of a job or of a Python module")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("symmpc_ros.cli", "skeleton"), keep_trailing_newline=True
    )
    values = {"name": name, "job": f"{name.title().replace('_', '')}Job"}
    texts = {
        to: templates.get_template(f"{own}.jinja").render(values) for own, to in _FILES.items()
    }
    try:
        for place, text in (texts | dict.fromkeys(_EMPTY, "")).items():
            (file := folder / place.format(name=name)).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from None
    note(
        f"Install it with `pip install -e {folder.resolve()}` or colcon; then `symmpc run {name}`."
    )
    return {"ok": True, "package": str(folder)}
