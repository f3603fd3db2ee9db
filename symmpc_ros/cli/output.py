"""Results go to standard output; notes and progress go to standard error."""

import json
import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import click


def show(result: dict[str, Any], *, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(_finite(result)))
        return
    from symmpc_ros.runs.summary import in_words

    width = max(map(len, result))
    for key, value in result.items():
        click.echo(f"{key.replace('_', ' '):<{width}}  {in_words(value)}")


def note(text: str) -> None:
    click.echo(text, err=True)


def unused(path: Path) -> Path:
    """`report.html`, or `report-2.html` if that exists, and so on."""
    if not path.exists():
        return path
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    free = next(name for name in names if not name.exists())
    note(f"notice: {path} exists and is kept; the new page is {free.name}")
    return free


def progress_bar(name: str, most_steps: int | None) -> Any:
    """Drawn only on a terminal. A run that reaches its goal ends before the bar is full."""
    from tqdm import tqdm

    return tqdm(
        desc=name, total=most_steps, unit="step", disable=None, leave=False, file=sys.stderr
    )


@contextmanager
def progress_in_background(
    name: str, most_steps: int | None, progress: Callable[[], tuple[int, str]]
) -> Iterator[None]:
    """A paused terminal then blocks only that thread. `progress` gives the step, and any error."""
    ended = threading.Event()

    def draw() -> None:
        told = ""
        with progress_bar(name, most_steps) as bar:
            while not ended.wait(0.1):
                step, error = progress()
                bar.update(step - bar.n)
                if error != told:
                    note(f"warning: {(told := error)}; the run goes on")

    (thread := threading.Thread(target=draw, name="progress", daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join(0.05)


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, dict):
        return {key: _finite(part) for key, part in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else math.copysign(sys.float_info.max, value)
    return value
