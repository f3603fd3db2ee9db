"""A scenario's nodes as launch actions. Every launch file is one call to this."""

import inspect
import signal
from typing import Any
from weakref import WeakKeyDictionary

from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    UnsetLaunchConfiguration,
)
from launch.events.process import SignalProcess
from launch_ros.actions import Node
from launch_ros.substitutions import ExecutableInPackage

from launch import LaunchContext, LaunchDescription
from symmpc_ros.nodes.launch_logic import ARGUMENTS, Argument, Runs, plan_run, take_arguments

_PACKAGE = "symmpc_ros"
_runs: WeakKeyDictionary[Any, Runs] = WeakKeyDictionary()


def describe_launch(scenario: str, **parameters: str) -> LaunchDescription:
    """Return the launch description that starts a scenario's nodes.

    Args:
        scenario: The name of a shipped scenario or of a job, or the path of a scenario file.
        **parameters: Node parameters to offer as launch arguments, each with its description.
    """
    arguments = ARGUMENTS | {name: Argument("", meaning) for name, meaning in parameters.items()}
    declarations = [
        DeclareLaunchArgument(
            name, default_value=default, description=meaning, choices=list(choices) or None
        )
        for name, (default, meaning, choices) in arguments.items()
    ]
    start = OpaqueFunction(function=_start, args=[scenario, arguments, _outer_configurations()])
    return LaunchDescription([*declarations, start])


def _outer_configurations() -> dict[str, Any]:
    """The including file's, before the arguments for this one are mixed into them.

    That moment is the loading of this file, to which `launch` does not pass its context.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if isinstance(context := frame.f_locals.get("context"), LaunchContext):
            return dict(context.launch_configurations)
    return {}


def _start(context: Any, shipped: str, names: list[str], outer: dict[str, Any]) -> list[Any]:
    arguments = take_arguments(context.launch_configurations, names, outer)
    program = ExecutableInPackage(executable="symmpc", package=_PACKAGE).perform(context)
    run = plan_run(program, shipped, arguments, context.launch_configurations)
    runs, key, nodes = _runs.setdefault(context, Runs()), object(), list[Any]()
    runs.started[key] = run

    def on_exit(event: Any, _context: Any) -> list[Any]:
        if runs.ends_the_launch(key):
            return [Shutdown()]
        running = [node for node in nodes if node.return_code is None and node is not event.action]
        nodes.clear()
        stop = SignalProcess(signal_number=signal.SIGINT, process_matcher=running.__contains__)
        return [EmitEvent(event=stop)]

    nodes += [
        Node(
            package=_PACKAGE,
            executable=process.program,
            namespace=run.namespace,
            arguments=[*process.arguments, *process.members],
            parameters=[process.parameters],
            additional_env=run.domain and run.domain.variables,
            output="screen",
            on_exit=on_exit if process.is_vital else None,
        )
        for process in run.processes
    ]
    # The plan holds the global parameters already, in their right order.
    group = GroupAction([UnsetLaunchConfiguration("global_params"), *nodes])
    return [*(LogInfo(msg=note) for note in run.notes), group]
