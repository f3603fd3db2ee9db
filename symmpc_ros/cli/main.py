"""The commands and their options. Each imports its work when called, so `--help` is instant."""

import functools
import json
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from symmpc_ros import __version__
from symmpc_ros.cli.output import note, show
from symmpc_ros.core.errors import InputError, SetupError
from symmpc_ros.runs.isolation import confinable_middleware, require_confinable

_ROS_MODULES = ("rclpy", "builtin_interfaces", "std_msgs", "sensor_msgs", "symmpc_ros.msg")
_PATH = click.Path(path_type=Path)

_parameters = click.option(
    "-p",
    "--param",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE",
    help="Change a parameter; NODE.NAME=VALUE for one node alone.",
)
_job = click.option("--job", metavar="FILE.py:CLASS", help="The bag's job, if it is not installed.")
_fault = click.option(
    "--fault",
    type=click.Choice(["stall", "crash", "nan", "silence"]),
    help="Rehearse a hung solver, an exception, a non-finite answer or a silent sensor.",
)


def _reported(command: Callable[..., dict[str, Any]]) -> Callable[..., None]:
    """Print the command's result or error, and exit: 0 good, 1 missed its goal, 2 bad input."""

    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
    @functools.wraps(command)
    def wrapper(as_json: bool, **options: Any) -> None:
        try:
            with redirect_stdout(sys.stderr):  # A user's model may print.
                result = command(**options)
        except (InputError, SetupError, ModuleNotFoundError) as error:
            cause = str(error)
            if isinstance(error, ModuleNotFoundError):
                if not (error.name or "").startswith(_ROS_MODULES):
                    raise
                cause = f"this command needs ROS 2 ({error}); install with the [ros] extra"
            click.echo(f"error: {cause}", err=True)
            if as_json:
                show({"ok": False, "error": cause}, as_json=True)
            sys.exit(1 if isinstance(error, SetupError) else 2)
        show(result, as_json=as_json)
        sys.exit(0 if result["ok"] else 1)

    return wrapper


def _with_fault(parameters: tuple[str, ...], fault: str | None) -> list[str]:
    return [*parameters, *([f"fault={fault}"] if fault else [])]


def _confine_middleware() -> None:
    """For a command that stays on loopback. This must come before rclpy is imported."""
    for name, middleware in confinable_middleware().items():
        note(f"notice: {os.environ[name]} cannot be kept on loopback, so this runs on {middleware}")
        os.environ[name] = middleware


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Real-time model predictive control for ROS 2.

    A SCENARIO is a name, such as `battery` or that of an installed job, or a ROS parameter file.
    """


@main.command()
@click.argument("scenario")
@_parameters
@_fault
@click.option("--out", type=_PATH, help="A folder for bag/, report.html and nodes.log.")
@click.option(
    "--no-sim",
    is_flag=True,
    help="Control a real plant: no simulator, your own ROS domain, until Ctrl-C.",
)
@click.option(
    "--split-size",
    default=512.0,
    show_default=True,
    type=click.FloatRange(0.1, 1e9),
    metavar="MB",
    help="Begin a new file of the bag once one is this large.",
)
@_reported
def run(
    scenario: str,
    parameters: tuple[str, ...],
    fault: str | None,
    out: Path | None,
    no_sim: bool,
    split_size: float,
) -> dict[str, Any]:
    """Run a scenario as ROS nodes, a process each."""
    if not no_sim:
        _confine_middleware()
    from symmpc_ros.cli.run import run_scenario
    from symmpc_ros.core import checks

    changes, split = (
        _with_fault(parameters, fault),
        round(checks.number("--split-size", split_size) * 1e6),
    )
    return run_scenario(scenario, changes, out, sim=not no_sim, split=split)


@main.command()
@click.argument("scenario")
@_parameters
@_fault
@click.option("--out", type=_PATH, help="A folder for report.html.")
@click.option(
    "--deadlines",
    is_flag=True,
    help="Hold each solve to its deadline, so that the result depends on the machine.",
)
@_reported
def simulate(
    scenario: str, parameters: tuple[str, ...], fault: str | None, out: Path | None, deadlines: bool
) -> dict[str, Any]:
    """Run a scenario in one process, without ROS, and with the same result every time."""
    from symmpc_ros.cli.simulate import simulate_scenario

    return simulate_scenario(scenario, _with_fault(parameters, fault), out, deadlines=deadlines)


@main.command()
@click.argument("bag", type=_PATH)
@click.option("--scenario", help="Use its parameters. Needed for a bag of sensor topics alone.")
@_parameters
@click.option(
    "-r", "--remap", multiple=True, metavar="INPUT:=TOPIC", help="Read an input from this topic."
)
@click.option("--tolerance", default=1e-9, show_default=True, help="For the commands' difference.")
@click.option("--csv", type=_PATH, help="Write the replay's commands to this new file.")
@_job
@_reported
def replay(**options: Any) -> dict[str, Any]:
    """Step the controller from a bag, and compare its commands with the recorded ones.

    With --scenario, BAG may also be a CAN log for the battery balancer.
    """
    from symmpc_ros.cli.bag_commands import replay_bag

    return replay_bag(**options)


@main.command()
@click.argument("bag", type=_PATH)
@click.option("--out", type=_PATH, help="The page to write. By default it goes beside the bag.")
@click.option("--compare", type=_PATH, help="Another bag, to show side by side with the first.")
@_job
@_reported
def report(bag: Path, out: Path | None, job: str | None, compare: Path | None) -> dict[str, Any]:
    """Write one self-contained HTML page about a recorded run."""
    from symmpc_ros.cli.bag_commands import report_bag

    return report_bag(bag, out, job, compare)


@main.command()
@click.argument("bag", type=_PATH)
@_reported
def reindex(bag: Path) -> dict[str, Any]:
    """Index a bag's MCAP files, if they lack an index or are cut short. The originals are kept."""
    from symmpc_ros.cli.reindex import reindex_bag

    return reindex_bag(bag)


@main.command("can-bridge")
@click.argument("scenario", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def can_bridge(scenario: Path) -> None:
    """Connect the battery balancer to a BMS's CAN bus, as the scenario describes."""
    from symmpc_ros.cli.processes import node_command

    command = node_command("battery_can_bridge", scenario.resolve())
    os.chdir(scenario.parent)  # A scenario's paths start at its folder.
    os.execv(command[0], command)


@main.command()
@click.option("--out", type=_PATH, help="A folder for the page and the runs. Default: under out/.")
@_reported
def demo(out: Path | None) -> dict[str, Any]:
    """Run the battery, the highway, the arm and the mobile robot, and show them on one page."""
    _confine_middleware()
    from symmpc_ros.cli.demo import run_demo

    return run_demo(out)


@main.command()
@click.argument("name")
@_reported
def new(name: str) -> dict[str, Any]:
    """Write a small ROS package with a job of your own, its scenario and its replay test."""
    from symmpc_ros.cli.new import write_package

    return write_package(name)


@main.command()
@_reported
def doctor() -> dict[str, Any]:
    """Check ROS, the compiled kernels, real-time permissions and timer jitter."""
    _confine_middleware()
    from symmpc_ros.cli.doctor import examine

    return examine()


@main.command("compile")
@_reported
def compile_solvers() -> dict[str, Any]:
    """Compile the solvers for this CPU and this Numba, if the build did not."""
    from symmpc_ros.solvers._jit.ahead import compile_listed

    return {"ok": compile_listed(shipping=False)}


@main.command("launch-plan", hidden=True)
@_reported
def launch_plan() -> dict[str, Any]:
    """Answer a launch file's request, which comes on standard input. This is internal."""
    from symmpc_ros.realtime.middleware import middleware_in_use
    from symmpc_ros.runs.launch_plan import plan_launch

    request = json.load(sys.stdin)
    if request["sim"]:
        require_confinable(middleware_in_use())
    return {"ok": True, **plan_launch(**request)}
