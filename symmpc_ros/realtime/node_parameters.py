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

from symmpc_ros.errors import InputError, nearest, unknown_name
from symmpc_ros.parameter_files import FILE_KEYS
from symmpc_ros.parameters import Declaration, SettingsType, declarations, make_settings
from symmpc_ros.realtime.arguments import misaddressed_section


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
        for name, declared in self._known.items():
            if not node.has_parameter(name):
                self._declare(declared, given)
        others = {name for other in neighbours.values() for name in declarations(other)}
        for name in given.keys() - others - set(FILE_KEYS):
            if not node.has_parameter(name):
                error = unknown_name("parameter", name, self._known)
                self._refusals[nearest(name, self._known) or name] = str(error)
        self._misaddressed = misaddressed_section(node.get_fully_qualified_name(), neighbours)
        node.add_on_set_parameters_callback(self._check_change)

    def read(self) -> SettingsType:
        """The settings, or an `InputError` with all that is wrong."""
        if problems := [text for text in (self._misaddressed, *self._refusals.values()) if text]:
            raise InputError("; ".join(problems))
        values = {name: self.value(name) for name in self._known}
        return make_settings(self._kind, {k: v for k, v in values.items() if v is not None})

    def value(self, name: str) -> Any:
        """None if it is not set."""
        return self._node.get_parameter_or(name).value

    def _declare(self, declared: Declaration, given: Mapping[str, Any]) -> None:
        value = None if declared.required else declared.default
        if declared.name in given:
            try:
                value = declared.convert(given[declared.name])
            except InputError as error:
                self._refusals[declared.name] = str(error)
        value = (list(value) or None) if isinstance(value, tuple) else value
        self._node.declare_parameter(
            declared.name, value, _descriptor(declared), ignore_override=True
        )

    def _check_change(self, changes: list[Parameter]) -> SetParametersResult:
        ours = [change for change in changes if change.name in self._known]
        try:
            for change in ours:
                if self._in_use():
                    raise InputError(
                        f"{change.name} can be set only while the node is unconfigured"
                    )
                self._known[change.name].convert(change.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        for change in ours:
            self._refusals.pop(change.name, None)
        return SetParametersResult(successful=True)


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
