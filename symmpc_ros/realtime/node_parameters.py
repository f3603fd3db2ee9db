"""A settings class as a node's ROS parameters."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Generic

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from symmpc_ros.core.errors import InputError, nearest, unknown_name
from symmpc_ros.core.parameters import Declaration, SettingsType, declarations, make_settings
from symmpc_ros.files.addressing import FILE_KEYS, ROS_OWN, misspelt_parameter
from symmpc_ros.files.parameter_files import parameter_value
from symmpc_ros.realtime.arguments import GivenFiles
from symmpc_ros.realtime.live_tuning import PREFIX, LiveTuning


class NodeParameters(Generic[SettingsType]):
    """Declares the parameters, and refuses bad values without ending the node.

    A bad value or name given at start-up fails `read` until the parameter meant has been set.
    """

    def __init__(
        self,
        node: Node,
        kind: type[SettingsType],
        neighbours: Mapping[str, type],
        in_use: Callable[[], bool],
    ) -> None:
        self._node, self._kind, self._in_use = node, kind, in_use
        self._known = declarations(kind)
        self._refusals: dict[str, str] = {}
        # rclpy has no public way to see overrides that name no declared parameter.
        given = {name: value.value for name, value in node._parameter_overrides.items()}
        self._live: LiveTuning | None = None
        self._shown: dict[str, Any] = {}
        """The tunables that were declared for `_live`, with the values that they had."""
        self._names = [name for name, declared in self._known.items() if not declared.is_group]
        self._names += [name for name in given if self._known.group_of(name)]
        for name in self._names:
            if not node.has_parameter(name):
                self._declare(self._known[name], given)
        for name in (
            n for n, d in self._known.items() if d.is_group and given.get(n, "{}") != "{}"
        ):
            self._refusals[name] = f"{name} must hold names with values, such as {name}.NAME"
        files = GivenFiles(node.get_fully_qualified_name(), self._known, neighbours)
        others = {
            n for known in map(declarations, neighbours.values()) for n in given if n in known
        }
        unknown = given.keys() - others - self._known.keys() - {*FILE_KEYS, *ROS_OWN}
        ignored = []
        for name in sorted(name for name in unknown if not node.has_parameter(name)):
            meant = misspelt_parameter(name, given[name], self._known)
            if meant or not files.is_for_all(name):
                error = unknown_name("parameter", name, [meant] if meant else self._known)
                self._refusals[meant or nearest(name, self._known) or name] = str(error)
            else:
                ignored.append(name)
        self._file_errors, self._file_warnings = files.errors(), files.warnings()
        if ignored:
            node.get_logger().warning(f"left to other nodes, as unknown here: {', '.join(ignored)}")
        for text in self._file_warnings:
            node.get_logger().warning(text)
        node.add_on_set_parameters_callback(self._check_change)

    def read(self) -> SettingsType:
        """The settings, or an `InputError` with all that is wrong."""
        if problems := [*self._file_errors, *self._refusals.values()]:
            raise InputError("; ".join(problems))
        values = {name: self.value(name) for name in self._names}
        try:
            return make_settings(self._kind, {k: v for k, v in values.items() if v is not None})
        except InputError as error:
            raise InputError("; ".join([str(error), *self._file_warnings])) from None

    def tune_by(self, live: LiveTuning | None) -> None:
        """Declare its tunables, and pass their changes on. None takes back those never changed."""
        self._live = None
        for name, first in self._shown.items():
            if self.value(name) == first:
                self._node.undeclare_parameter(name)
            else:
                self._names.append(name)
        parameters = live.parameters() if live else {}
        self._shown = {
            n: value for n, value in parameters.items() if not self._node.has_parameter(n)
        }
        for name, value in self._shown.items():
            descriptor = _descriptor(self._known[name])
            self._node.declare_parameter(name, value, descriptor, ignore_override=True)
        self._live = live

    def value(self, name: str) -> Any:
        """None if it is not set."""
        value = self._node.get_parameter_or(name).value
        if value is None or name not in self._known:
            return value
        return _for_ros(parameter_value(self._known[name], value))

    def _declare(self, declared: Declaration, given: Mapping[str, Any]) -> None:
        value = None if declared.required else declared.default
        if declared.name in given:
            try:
                value = parameter_value(declared, given[declared.name])
            except InputError as error:
                self._refusals[declared.name] = str(error)
        self._node.declare_parameter(
            declared.name, _for_ros(value), _descriptor(declared), ignore_override=True
        )

    def _check_change(self, changes: list[Parameter]) -> SetParametersResult:
        """The value that a parameter has can always be set, so that its dump can be loaded."""
        ours = [change for change in changes if change.name in self._known]
        tuned = {}
        try:
            for change in ours:
                value = _for_ros(parameter_value(self._known[change.name], change.value))
                if change.name.startswith(PREFIX) and (
                    self._live or not self._node.has_parameter(change.name)
                ):
                    tuned[change.name] = value
                elif self._in_use() and value != self.value(change.name):
                    raise InputError(
                        f"{change.name} can be set only while the node is unconfigured"
                    )
            if tuned and self._live:
                self._live.change(tuned)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        for change in ours:
            self._refusals.pop(change.name, None)
        return SetParametersResult(successful=True)


def _for_ros(value: Any) -> Any:
    return (list(value) or None) if isinstance(value, tuple) else value


def _descriptor(declared: Declaration) -> ParameterDescriptor:
    # The type is checked by the declaration, which also takes 50 for 50.0.
    descriptor = ParameterDescriptor(
        description=declared.meaning + (f" [{declared.unit}]" if declared.unit else ""),
        additional_constraints=declared.allowed,
        dynamic_typing=True,
    )
    low, high = declared.low, declared.high
    if not declared.is_list and math.isfinite(low) and math.isfinite(high):
        if declared.kind is int:
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
        else:
            span = FloatingPointRange(from_value=float(low), to_value=float(high))
            descriptor.floating_point_range = [span]
    return descriptor
