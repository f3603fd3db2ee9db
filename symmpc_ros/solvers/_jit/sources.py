"""A digest of all the source that a module's kernels can be made of."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(rb"^from (symmpc_ros[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@cache
def digest_of(file: Path) -> str:
    """It covers the modules of this package that the file imports, directly or through others."""
    found, waiting = {file}, [file]
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting += new
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in found))).hexdigest()[:16]


@cache
def _read(file: Path) -> tuple[bytes, frozenset[Path]]:
    """The file's own digest, and the files that it imports."""
    text, imported = file.read_bytes(), set()
    for module, names in _IMPORT.findall(text):
        stem = _ROOT.joinpath(*module.decode().split("."))
        if stem.is_dir():
            members = ["__init__", *re.findall(r"\w+", names.decode())]
            imported |= {path for name in members if (path := stem / f"{name}.py").exists()}
        else:
            imported.add(stem.with_suffix(".py"))
    return hashlib.sha256(text).digest(), frozenset(imported)
