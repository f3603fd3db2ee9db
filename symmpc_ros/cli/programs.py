"""The entry point of the installed programs: `ros2 run symmpc_ros NAME`."""

import os
import signal
import sys


def main() -> None:
    """The first argument names a node, or `symmpc`; or is `job_node`, with a job and its node."""
    del sys.argv[0]
    name = sys.argv[0]
    if name == "symmpc":
        from symmpc_ros.cli.main import main as command_line

        command_line()
        return
    # Nothing is commanded yet, so a stop during the slow imports can be immediate.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda _number, _frame: os._exit(0))
    # A pool of BLAS threads causes spikes, and must be refused before NumPy loads.
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    from symmpc_ros.control.registry import JOBS
    from symmpc_ros.core.errors import InputError
    from symmpc_ros.nodes.catalogue import make_nodes, other_jobs
    from symmpc_ros.realtime.process import run_nodes_of_job

    if name == "job_node":
        try:
            if len(sys.argv) < 3 or "--ros-args" in sys.argv[:3]:
                raise InputError("usage: job_node JOB NODE [--ros-args ...]")
            JOBS.find(sys.argv[1])
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        del sys.argv[:2]
        name = sys.argv[0]
    code = run_nodes_of_job(lambda: make_nodes(name, sys.argv[1:]), other_jobs(name))
    sys.stdout.flush()
    sys.stderr.flush()
    # A stuck solver's thread may still run, and must not meet the interpreter's teardown.
    os._exit(code)
