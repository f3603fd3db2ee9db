"""Run a node as a process that ends cleanly."""

import signal
import sys
import threading
import traceback
from collections.abc import Callable, Collection, Sequence
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.node import Node

from symmpc_ros.core.errors import InputError
from symmpc_ros.realtime import relay
from symmpc_ros.realtime.arguments import with_clean_files
from symmpc_ros.realtime.controller_node import ControllerNode
from symmpc_ros.realtime.executor import DeadlineExecutor
from symmpc_ros.realtime.middleware import start_ros
from symmpc_ros.realtime.native.library import ending_natively

# Seconds after a signal at which the tick thread sends the safe command if Python has not, and at
# which the process exits whatever Python is doing.
_GRACE, _PATIENCE = 0.1, 5.0


def stop_signals() -> list[signal.Signals]:
    """A hang-up is one of them, unless it is being ignored, as under nohup."""
    hang_up = [] if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hang_up]


def run_node(make_node: Callable[[], Node | Sequence[Node]]) -> int:
    """Start ROS, and spin nodes on a `DeadlineExecutor` until SIGINT, SIGTERM or SIGHUP.

    Each node's `stop()`, if it has one, runs before ROS shuts down, so that a controller's safe
    command is still published. The first node can end the run by setting its `finished` event.

    Args:
        make_node: A function that returns a node or a list of nodes. It is called once ROS is
            initialised.

    Returns:
        The exit code, which is 0 after a clean stop, 1 if a callback raised an exception, and 2 if
            the nodes could not be made.
    """
    return run_nodes_of_job(make_node, other_jobs=())


def run_nodes_of_job(
    make_node: Callable[[], Node | Sequence[Node]], other_jobs: Collection[str]
) -> int:
    """As `run_node`. What the scenarios of these other jobs give to all nodes is left out."""
    signals: list[int] = []
    for number in stop_signals():
        signal.signal(number, lambda received, _frame: signals.append(received))
    with relay.output_relayed():
        return _run(make_node, other_jobs, signals)


def _run(
    make_node: Callable[[], Node | Sequence[Node]], other_jobs: Collection[str], signals: list[int]
) -> int:
    try:
        with TemporaryDirectory() as folder:
            start_ros(with_clean_files(sys.argv, Path(folder), other_jobs))
        made = make_node()
    except (InputError, ParameterException, RuntimeError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    nodes = made if isinstance(made, Sequence) else [made]
    # Other nodes have no safe command to send, and may take their time to stop.
    has_controller = any(isinstance(node, ControllerNode) for node in nodes)
    with ending_natively(stop_signals(), _GRACE, _PATIENCE) if has_controller else nullcontext():
        return _spin(nodes, signals)


def _spin(nodes: Sequence[Node], signals: list[int]) -> int:
    executor = DeadlineExecutor()
    for node in nodes:
        executor.add_node(node)
    ending = getattr(nodes[0], "finished", threading.Event())
    crashed = threading.Event()

    def spin() -> None:
        try:
            while not ending.is_set():
                executor.spin_once()
        except Exception:
            traceback.print_exc()
            crashed.set()
            ending.set()

    # Python runs signal handlers on the main thread, so that one must not block inside rclpy.
    spinner = threading.Thread(target=spin, name="callbacks", daemon=True)
    spinner.start()
    while not signals and not ending.wait(0.02):
        pass
    ending.set()

    def stop() -> None:
        for node in nodes:
            getattr(node, "stop", lambda: None)()

    stop()
    executor.wake()
    spinner.join(1.0)
    stop()  # A transition that was under way may have activated the node.
    if not spinner.is_alive():
        executor.shutdown(1.0)
        for node in nodes:
            node.destroy_node()
        rclpy.shutdown()
    return 1 if crashed.is_set() else 0
