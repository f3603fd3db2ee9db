"""Where this user's compiled code goes."""

import os
from pathlib import Path


def user_cache(kind: str) -> Path:
    """It may not exist, or be writable. `Path.home` would raise for a user with no home."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(home, "symmpc_ros", kind)
