"""What several test files share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def public_data(name):
    """Third-party files that are kept beside the checkout, not in it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public test data '{name}' is not in ../shared/data")
    return path
