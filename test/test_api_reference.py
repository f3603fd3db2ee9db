"""The API reference is made from docstrings, so each public name must explain all its arguments."""

import inspect
import re
from enum import Enum
from importlib import import_module

import pytest

from support import ROOT
from symmpc_ros.core.parameters import Settings

ROWS = re.findall(
    r"^\| `(symmpc_ros[\w.]*)` \| (.*) \|$", (ROOT / "docs/architecture.md").read_text(), re.M
)
NAMES = [f"{module}.{name}" for module, names in ROWS for name in re.findall(r"`(\w+)`", names)]
INTERNAL = "Internal."
"""A method's docstring that begins so keeps it out of the reference."""


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("symmpc_ros")


def unexplained(function, text):
    arguments = (one for one in inspect.signature(function).parameters.values())
    names = [a.name for a in arguments if a.name not in ("self", "cls") and a.name[0] != "_"]
    return [name for name in names if not re.search(rf"^\s+\**{name}: \S", text, re.M)]


def gaps_in(thing):
    if inspect.ismodule(thing):
        members = (one for name, one in vars(thing).items() if name in ("box", "hull", "moving"))
        return [gap for one in members for gap in gaps_in(one)]
    name, text = thing.__name__, thing.__doc__ or ""
    if not text or text.startswith(f"{name}("):
        return [f"{name} has no docstring"]
    if not inspect.isclass(thing):
        return [f"{name}({argument})" for argument in unexplained(thing, text)]
    gaps, is_built = [], inspect.isfunction(thing.__init__) or hasattr(thing, "_fields")
    if (
        is_built
        and not issubclass(thing, Settings | Enum)
        and not getattr(thing, "_is_protocol", False)
    ):
        gaps = [f"{name}({argument})" for argument in unexplained(thing, text)]
    fields = getattr(thing, "__dataclass_fields__", ())
    for member in (member for member in dir(thing) if member[0] != "_" and member not in fields):
        found = inspect.getattr_static(thing, member)
        found = getattr(found, "fget", None) or getattr(found, "func", None) or found
        found = getattr(found, "__func__", found)
        if inspect.isfunction(found) and is_ours(found):
            own = inspect.getdoc(getattr(thing, member)) or ""
            if not own.startswith(INTERNAL):
                gaps += [f"{name}.{member} has no docstring"] * (not own)
                gaps += [f"{name}.{member}({argument})" for argument in unexplained(found, own)]
    return gaps


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_explains_each_of_its_arguments(name):
    module, _, own = name.rpartition(".")
    if module.endswith("launching"):
        pytest.importorskip("launch.actions")
    assert gaps_in(getattr(import_module(module), own)) == []


def test_a_missing_argument_is_noticed():
    def scale(value, factor):
        """Scale it.

        Args:
            value: In metres.
        """

    assert gaps_in(scale) == ["scale(factor)"]
