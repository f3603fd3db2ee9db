"""The topics of a pipeline, which its scenario declares."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from symmpc_ros.apps.mpc.job import MpcJob
from symmpc_ros.bindings.binding import Binding
from symmpc_ros.control.controller import TUNING
from symmpc_ros.control.pipeline import Pipeline
from symmpc_ros.control.wiring import Channel
from symmpc_ros.geometry.euler_angles import from_euler
from symmpc_ros.msg import Prediction, Tuning
from symmpc_ros.nodes.geometry import fill_pose, framed
from symmpc_ros.ocp import NamedPlan
from symmpc_ros.ocp.quantity import Quantity
from symmpc_ros.realtime.messages import from_signals, to_sequence, to_signals
from symmpc_ros.realtime.spec import ControllerSpec, Extra, Topic

_TUNING = Topic(
    TUNING,
    Tuning,
    lambda message: from_signals(message.changes),
    lambda changes, _settings: Tuning(changes=to_signals(changes)),
)


def _input(channel: Channel) -> Topic:
    binding = Binding(channel)
    return Topic(
        channel.topic, binding.message_type, binding.read, lambda values, _: binding.write(values)
    )


def _bind(settings: Any) -> Mapping[str, Any]:
    wiring, displays = settings.wiring(), [Extra("~/prediction", Prediction, _to_prediction)]
    if getattr(settings, "path_variables", ()):
        displays.append(Extra("~/predicted_path", Path, _to_path))
    binding = Binding(wiring.command)
    return {
        "inputs": [*map(_input, (*wiring.measurements, *wiring.references)), _TUNING],
        "command": Topic(
            wiring.command.topic,
            binding.message_type,
            binding.read_vector,
            lambda u, _: binding.write_vector(u),
        ),
        "displays": displays,
    }


def _check(pipeline: Pipeline, settings: Any) -> None:
    wiring, site = settings.wiring(), pipeline.solver.site
    for channel in wiring.measurements:
        Binding(channel).check_sizes(
            {n: Quantity.named(site.equations, n).size for n in channel.fields}
        )
    for channel in wiring.references:
        known = channel.fields.keys() & site.settings.known.keys()
        Binding(channel).check_sizes(
            {key: site.settings.known[key].size for key in known}, rows=True
        )
    command = Binding(wiring.command)
    command.check_sizes(site.equations.inputs.sizes)
    command.check_writing(pipeline.extreme_commands())


def _to_prediction(plan: NamedPlan, _settings: Any) -> Prediction:
    return Prediction(
        times=to_sequence(plan.times),
        courses=to_signals({name: plan[name] for name in plan.names}),
        active_limits=list(map(str, plan.active)),
    )


def _to_path(plan: NamedPlan, settings: Any) -> Path:
    path = framed(Path(), settings.path_frame)
    for x, y, *heading in zip(*(plan[name] for name in settings.path_variables), strict=False):
        path.poses.append(pose := framed(PoseStamped(), settings.path_frame))
        fill_pose(pose.pose, np.array([x, y, 0.0]), np.array(from_euler(0, 0, sum(heading))))
    return path


PIPELINE = ControllerSpec.of(
    MpcJob(),
    inputs=[_TUNING],
    command=_TUNING,
    bind=_bind,
    check=_check,
    revisions=["the solvers round differently, and a linear problem goes to another method first"],
)
"""Its topics here only stand in for those that `bind` gives."""
