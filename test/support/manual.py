"""The examples in the manual's pages. CONTRIBUTING.md says how a block is marked."""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
_FENCE = re.compile(r'^```(\w*)(?: title="([^"]*)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
OUTPUT = "Output"


class Block(NamedTuple):
    language: str
    title: str
    text: str


def blocks_of(page):
    return [Block(*found) for found in _FENCE.findall((ROOT / page).read_text())]


def scripts_of(page):
    """The Python that is run, as against that which is saved in a file."""
    return [one.text for one in blocks_of(page) if one.language == "python" and not one.title]


def shell(commands, folder):
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    return subprocess.run(
        ["bash", "-ec", commands], cwd=folder, env=os.environ | path, text=True,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
    )  # fmt: skip
