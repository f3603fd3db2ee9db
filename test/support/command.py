"""The installed `symmpc` command, as a user runs it."""

import json
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

SYMMPC = str(Path(sys.executable).with_name("symmpc"))
PATIENCE = 180
"""Seconds after which a wait has failed. No test asserts that anything was quick."""

SMALL_PACK = ("-p", "cells=6", "-p", "initial_spread=0.15", "-p", "balance_current=1.5")


@dataclass
class Result:
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def symmpc(*arguments, code=0, as_json=True, **options):
    command = [SYMMPC, *map(str, arguments), *(["--json"] if as_json else [])]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert done.returncode in (code if isinstance(code, tuple) else [code]), (
        done.stdout + done.stderr
    )
    assert "Traceback" not in done.stderr, done.stderr
    return Result(done.stdout, done.stderr)


def wait_until(condition, meanwhile=lambda: None):
    give_up = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < give_up, "gave up waiting"
        meanwhile()
        time.sleep(0.01)
    return result
