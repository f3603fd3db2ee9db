"""What several test files share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PUBLIC_DATA = Path(os.environ.get("SYMMPC_TEST_DATA") or ROOT.parent / "shared/data")


def public_data(name):
    """Third-party files that are kept beside the checkout, not in it."""
    path = PUBLIC_DATA / name
    if not path.exists():
        pytest.skip(f"the public test data '{name}' is not in {PUBLIC_DATA}")
    return path
