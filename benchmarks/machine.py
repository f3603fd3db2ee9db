"""The machine that a benchmark runs on, and its processes."""

import json
import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

SYMMPC = Path(sys.executable).with_name("symmpc")


def describe_machine(*packages):
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    parts = [
        f"{processor[1] if processor else platform.machine()}, {os.cpu_count()} CPUs",
        f"Python {platform.python_version()}",
        *(f"{package} {version(package)}" for package in packages),
    ]
    return "; ".join(parts)


def run_scenario(scenario, changes):
    """The summary of `symmpc run`."""
    command = [SYMMPC, "run", scenario, "--json", *(f"-p{change}" for change in changes)]
    done = subprocess.run(command, capture_output=True, text=True)
    if "running without" in done.stderr or not done.stdout:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def resident_megabytes(pid):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024
