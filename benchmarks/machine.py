"""What a benchmark ran on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path


def describe_machine(*packages):
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    parts = [
        f"{processor[1] if processor else platform.machine()}, {os.cpu_count()} CPUs",
        f"Python {platform.python_version()}",
        *(f"{package} {version(package)}" for package in packages),
    ]
    return "; ".join(parts)
