"""What several test files share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def data_folder():
    given = os.environ.get("SYMMPC_TEST_DATA") or ROOT.parent / "shared/data"
    return given if given == "none" else str(Path(given).resolve())


def public_data(name):
    """Third-party files that are kept beside the checkout, not in it.

    CI must have them, unless it says that it has none.
    """
    if (folder := data_folder()) == "none":
        pytest.skip("SYMMPC_TEST_DATA is none")
    if not (path := Path(folder, name)).exists():
        is_ci = os.environ.get("CI", "").lower() not in ("", "0", "false")
        (pytest.fail if is_ci else pytest.skip)(f"the public test data '{name}' is not in {folder}")
    return path
