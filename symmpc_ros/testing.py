"""Regression tests from recordings, for pytest or any other runner."""

from pathlib import Path
from typing import Any

from symmpc_ros.bags.repetition import ReplayResult
from symmpc_ros.bags.replay import replay

__all__ = ["ReplayResult", "assert_replays", "replay"]


def assert_replays(bag: str | Path, **options: Any) -> ReplayResult:
    """Raise `AssertionError` unless the controller still gives the commands that a bag recorded.

    Args:
        bag: The path of the bag's folder, of the folder above it, or of one storage file.
        **options: The keyword arguments of `replay`, such as `spec` or `tolerance`.

    Returns:
        The result of the replay, for further checks.
    """
    __tracebackhide__ = True
    result = replay(bag, **options)
    if result.max_difference is None:
        raise AssertionError(f"{bag} holds no commands to compare with; use `replay` for it")
    if not result.ok:
        raise AssertionError(
            f"{bag} does not replay: the commands differ by up to {result.max_difference:.3g} "
            f"(tolerance {result.tolerance:g}); {'; '.join(result.notes)}"
        )
    return result
