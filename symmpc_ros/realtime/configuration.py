"""The parameters in force, as the text that a node publishes and a bag keeps."""

import base64
import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from symmpc_ros import __version__
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import Settings, SettingsType, declarations, make_settings
from symmpc_ros.files.parameter_files import FORMAT_VERSION, check_version
from symmpc_ros.files.tables import FIRST_FORMAT_SUFFIX, is_binary, read_bytes, read_text

_MARK = "symmpc_ros"


@dataclass(frozen=True)
class Configuration:
    node: str
    """The kind of node: its name before any remapping."""
    parameters: Mapping[str, Any]
    """All of them, defaults too, so that a later change of a default changes no replay."""
    files: Mapping[str, str]
    """The text of each file that a parameter names, by parameter."""
    topics: Mapping[str, str]
    """Full topic names, by the node's own names for them."""
    binary_files: Mapping[str, str] = field(default_factory=dict)
    """Like `files`, in Base64."""
    revision: int = 0
    """How many `revisions` its spec had."""
    table_format: int = 2
    """By which rules its tables were read. A replay reads them by the same."""

    @classmethod
    def of(
        cls, node: str, settings: Settings, topics: Mapping[str, str], revision: int = 0
    ) -> "Configuration":
        values = asdict(settings)
        paths = [name for name, known in declarations(type(settings)).items() if known.is_file]
        contents = {name: read_bytes(values[name]) for name in paths if values[name]}
        binary = {n: base64.b64encode(d).decode() for n, d in contents.items() if is_binary(d)}
        files = {name: read_text(values[name]) for name in contents if name not in binary}
        return cls(node, values, files, topics, binary, revision)

    def to_text(self) -> str:
        return json.dumps({_MARK: __version__, "format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def from_text(cls, text: str) -> "Configuration | None":
        """None if the text is some other program's."""
        try:
            document = json.loads(text)
        except (ValueError, RecursionError):
            return None
        if not isinstance(document, dict) or _MARK not in document:
            return None
        check_version(document.get("format_version"), "the recorded configuration")
        node, *parts = (document.get(key) for key in ("node", "parameters", "files", "topics"))
        parts.append(document.get("binary_files", {}))
        whole = isinstance(node, str) and all(isinstance(part, dict) for part in parts)
        counts = [document.get("revision", 0), document.get("table_format", 1)]
        if not whole or not all(isinstance(count, int) for count in counts):
            raise InputError("the recorded configuration is damaged")
        return cls(*list[Any]([node, *parts, *counts]))

    def recorded(self, kind: type[SettingsType]) -> SettingsType:
        """The settings, for showing. Their paths are those of the machine that recorded them."""
        return make_settings(kind, self.parameters)

    @contextmanager
    def settings(
        self, kind: type[SettingsType], changes: Mapping[str, Any] | None = None
    ) -> Iterator[SettingsType]:
        """The settings. Their files are the recorded ones, never a path that the bag names."""
        with TemporaryDirectory() as folder:
            values = dict(self.parameters)
            for name, declared in declarations(kind).items():
                if declared.is_file and values.get(name):
                    path = Path(
                        folder, name + (FIRST_FORMAT_SUFFIX if self.table_format == 1 else "")
                    )
                    path.write_bytes(self._content(name))
                    values[name] = str(path)
            yield make_settings(kind, {**values, **(changes or {})})

    def _content(self, name: str) -> bytes:
        if name not in self.binary_files:
            return str(self.files.get(name, "")).encode(errors="replace")
        try:
            return base64.b64decode(str(self.binary_files[name]))
        except ValueError:
            raise InputError(f"the recorded file of {name} is damaged") from None


def configuration_id(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")
