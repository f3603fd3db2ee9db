"""Something that a user wrote, from `module:name` or `file.py:name`."""

import runpy
import sys
import traceback
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from symmpc_ros.core.errors import InputError, describe, unknown_name

Made = TypeVar("Made")
_FORMS = "module:function or file.py:function, or the same for a class"


def call_user_code(parameter: str, value: str, kind: type[Made], *arguments: Any) -> Made:
    """Call the function or class that a parameter names. It must give a `kind`, or be one."""
    module, _, name = value.rpartition(":")
    if not module or not name.isidentifier():
        raise InputError(f"{parameter} must be {_FORMS}, got '{value}'")
    try:
        names = _run_file(module) if module.endswith(".py") else vars(import_module(module))
        if isinstance(ready := names.get(name), kind):
            return ready
        if not callable(ready):
            raise unknown_name("function", name, (n for n, v in names.items() if callable(v)))
        made = names[name](*arguments)
    except Exception as error:
        raise InputError(
            f"{parameter} '{value}'{_line(error, module)}: {describe(error)}"
        ) from None
    if not isinstance(made, kind):
        got = type(made).__name__
        raise InputError(f"{parameter} '{value}' must return a {kind.__name__}, got {got}")
    return made


def _run_file(path: str) -> dict[str, Any]:
    """It may import the files beside it. They come last, so they hide no installed module."""
    if (folder := str(Path(path).resolve().parent)) not in sys.path:
        sys.path.append(folder)
    return runpy.run_path(path)


def _line(error: Exception, module: str) -> str:
    lines = [
        f", line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if module in (frame.f_code.co_filename, frame.f_globals.get("__name__"))
    ]
    return lines[-1] if lines else ""
