"""A scenario's nodes as child processes, for installs without `launch`."""

import ctypes
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from symmpc_ros.files.parameter_files import write_sections
from symmpc_ros.runs.scenario import NodeDescription

# The current folder must not lend modules to a node.
_PROGRAM = "import sys; del sys.path[0]; from symmpc_ros.cli.programs import main; main()"
_PR_SET_PDEATHSIG = 1


def program_command(name: str, *arguments: str) -> list[str]:
    return [sys.executable, "-c", _PROGRAM, name, *arguments]


def node_command(name: str, parameter_file: Path, arguments: Sequence[str] = ()) -> list[str]:
    return program_command(name, *arguments, "--ros-args", "--params-file", str(parameter_file))


def start_node(node: NodeDescription, folder: Path, output: int = 2) -> "subprocess.Popen[bytes]":
    """Its output goes to that descriptor, and it stops by itself if this process is killed."""
    file = folder / f"{node.label}.yaml"
    write_sections(file, {f"/**/{node.name}": node.parameters})
    prctl = ctypes.CDLL(None).prctl
    return subprocess.Popen(
        node_command(node.program[0], file, [*node.program[1:], *node.members]),
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        # Ctrl-C then reaches this process alone, which stops the nodes while it still records.
        start_new_session=True,
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
    )


def stop_node(process: "subprocess.Popen[bytes]") -> None:
    process.send_signal(signal.SIGINT)
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
