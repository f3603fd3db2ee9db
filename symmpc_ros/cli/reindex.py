"""`symmpc reindex`, which needs no ROS."""

from pathlib import Path
from typing import Any

from symmpc_ros.bags.reindex import reindex
from symmpc_ros.cli.output import note


def reindex_bag(path: Path) -> dict[str, Any]:
    files = messages = 0
    for done in reindex(path):
        if done.damage:
            note(done.damage)
        note(f"{done.messages} messages are indexed; the file as it was is {done.original}")
        files, messages = files + 1, messages + done.messages
    if not files:
        note("every file has a sound index already")
    return {"ok": True, "files": files, "messages": messages}
