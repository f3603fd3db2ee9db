"""A parameter is declared once, as a field of a settings class.

Validation, the ROS descriptors and the reference page all come from that declaration.
"""

import dataclasses
import math
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError, unknown_name

SettingsType = TypeVar("SettingsType", bound="Settings")


@dataclass(frozen=True)
class Declaration:
    meaning: str
    default: Any = MISSING
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    is_file: bool = False
    """The value is a path, whose file a recording must hold too."""
    trusted: tuple[str, ...] | None = None
    """The value names code to run. Only these may be taken from a recording."""
    name: str = ""
    kind: type = object
    """bool, int, float or str; of the elements, if it is a list. `dict` for a group."""
    is_list: bool = False

    @property
    def is_group(self) -> bool:
        """Whether it holds parameters that the user names, such as `noise.temperature`."""
        return self.kind is dict

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def allowed(self) -> str:
        """The range or the choices, in words."""
        if math.isinf(self.low) and math.isinf(self.high):
            return ", ".join(self.choices)
        return checks.describe_range(self.low, self.high).removeprefix("in ")

    def convert(self, value: object) -> Any:
        """`value` in the declared type, or an error that names the parameter."""
        if self.is_group and not isinstance(value, Mapping):
            raise InputError(f"{self.name} must hold names with values, got {reprlib.repr(value)}")
        if self.is_group or self.kind is object:
            return _group_value(self.name, value)
        if not self.is_list:
            return self._convert_one(self.name, value)
        if isinstance(value, str | bytes | Mapping) or not hasattr(value, "__iter__"):
            raise InputError(f"{self.name} must be a list, got {reprlib.repr(value)}")
        return tuple(self._convert_one(f"{self.name}[{i}]", item) for i, item in enumerate(value))

    def _convert_one(self, name: str, value: object) -> Any:
        if self.kind is int:
            return checks.integer(name, value, self.low, self.high)
        if self.kind is float:
            return checks.number(name, value, self.low, self.high)
        if not isinstance(value, self.kind):
            wanted = "true or false" if self.kind is bool else "text"
            raise InputError(f"{name} must be {wanted}, got {reprlib.repr(value)}")
        if self.choices and value not in self.choices:
            raise unknown_name(name, str(value), self.choices)
        return value


def _group_value(name: str, value: object) -> Any:
    """What ROS can hold. Nested names are joined by dots."""
    if isinstance(value, Mapping):
        leaves: dict[str, Any] = {}
        for key, given in value.items():
            part = _group_value(f"{name}.{key}", given)
            below = part.items() if isinstance(part, dict) else [("", part)]
            leaves |= {f"{key}.{rest}".rstrip("."): leaf for rest, leaf in below}
        return leaves
    if isinstance(value, bool | int | float | str):
        return value
    items = list(value) if isinstance(value, Iterable) else []
    if items and all(isinstance(item, str) for item in items):
        return tuple(items)
    if items and all(isinstance(item, int | float) for item in items):
        return tuple(map(float, items))
    raise InputError(
        f"{name} must be a number, text, or a flat list of either (.inf is infinity); "
        f"got {reprlib.repr(value)}"
    )


class Declarations(dict[str, Declaration]):
    """By name. A group also answers for each dotted name under it."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or self.group_of(str(name)) is not None

    def __missing__(self, name: str) -> Declaration:
        if (group := self.group_of(name)) is None:
            raise KeyError(name)
        return Declaration(group.meaning, MISSING, name=name)

    def group_of(self, name: str) -> Declaration | None:
        head, dot, _ = name.partition(".")
        group = self.get(head)
        return group if dot and group and group.is_group else None


def group(meaning: str) -> Any:
    """Declare a field of the type `dict[str, Any]`, which is empty by default."""
    return dataclasses.field(
        default_factory=dict, metadata={"declaration": Declaration(meaning, ())}
    )


def parameter(
    meaning: str,
    default: Any = MISSING,
    *,
    unit: str = "",
    low: float = -math.inf,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
    is_file: bool = False,
    trusted: tuple[str, ...] | None = None,
) -> Any:
    """Declare a field of a settings dataclass as a ROS parameter, and return that field.

    The field's annotation gives the type: `bool`, `int`, `float`, `str`, or a tuple of one of them.

    Args:
        meaning: The description that users see.
        default: The default value. Without one, the parameter is required.
        unit: The unit to show with the description, such as "m/s".
        low: The lowest allowed value of a number, or of each number in a tuple.
        high: The highest allowed value of a number, or of each number in a tuple.
        choices: The allowed values of a string. If it is empty, any are allowed.
        is_file: Whether the value is the path of a file, whose content a recording then holds too.
        trusted: For a value that names code to run, the values that a replay may take from a bag.
            None means that the value names no code.
    """
    declaration = Declaration(meaning, default, unit, low, high, choices, is_file, trusted)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The validated parameters of one node. Subclasses are frozen, keyword-only dataclasses."""

    def __post_init__(self) -> None:
        for name, declaration in declarations(type(self)).items():
            object.__setattr__(self, name, declaration.convert(getattr(self, name)))


def declarations(settings: type) -> Declarations:
    """The parameters of a settings class, by name. All callers share the result."""
    return _declared(settings)


@cache
def _declared(settings: type) -> Declarations:
    hints, result = get_type_hints(settings), Declarations()
    for field in dataclasses.fields(settings):
        is_list = get_origin(hints[field.name]) is tuple
        kind = get_args(hints[field.name])[0] if is_list else hints[field.name]
        kind = get_origin(kind) or kind
        result[field.name] = dataclasses.replace(
            field.metadata["declaration"], name=field.name, kind=kind, is_list=is_list
        )
    return result


def make_settings(settings: type[SettingsType], values: Mapping[str, object]) -> SettingsType:
    """Settings from named values. Unknown and missing names are refused."""
    known = declarations(settings)
    for name in values:
        if name not in known:
            raise unknown_name("parameter", name, known)
    missing = [name for name, declared in known.items() if declared.required and name not in values]
    if missing:
        raise InputError(f"these parameters have no default and must be set: {', '.join(missing)}")
    folded: dict[str, Any] = {n: known[n].convert(v) for n, v in values.items() if "." not in n}
    for name in (name for name in values if "." in name):
        head, _, rest = name.partition(".")
        folded.setdefault(head, {})[rest] = values[name]
    return settings(**folded)


def flattened(settings: Settings) -> dict[str, Any]:
    """The values by their ROS names: those in a group have dotted ones."""
    values = dataclasses.asdict(settings)
    for name in [name for name, value in values.items() if isinstance(value, dict)]:
        values |= {f"{name}.{key}": value for key, value in values.pop(name).items()}
    return values
