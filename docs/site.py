"""MkDocs' hooks: the API reference, and copies of the files that the pages link to."""

import re
from pathlib import Path

import griffe
from mkdocs.structure.files import File
from pygments.formatters import HtmlFormatter

DOCS = Path(__file__).parent
_ROW = re.compile(r"^\| `(symmpc_ros[\w.]*)` \| (.*) \|$", re.MULTILINE)
_OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)\)")
_LANGUAGES = {".py": "python", ".yaml": "yaml", ".xml": "xml"}
_STYLE = """
.wy-nav-content { max-width: 1000px; }
.rst-content table.docutils td, .rst-content table.docutils th { white-space: normal; }
.rst-content .highlight pre { margin: 0; }
.rst-content .highlight { margin-bottom: 24px; }
.highlight .filename { display: block; padding: 4px 12px; font-weight: bold; background: #e8ebf0; }
.doc-contents { margin-left: 1.5em; }
"""
PUBLIC = {
    module: re.findall(r"`(\w+)`", names)
    for module, names in _ROW.findall((DOCS / "architecture.md").read_text())
}


class HideInternal(griffe.Extension):
    """Leaves out what the package keeps for itself, and what it only imports."""

    def on_members(self, *, obj, **_others):
        for name, member in list(obj.members.items()):
            text = member.docstring.value if not member.is_alias and member.docstring else ""
            if text.startswith("Internal."):
                obj.del_member(name)


def on_config(config):
    options = config.plugins["mkdocstrings"].config.handlers["python"]["options"]
    options["extensions"] = [f"{Path(__file__).resolve()}:HideInternal"]
    (entry,) = (entry for entry in config.nav[-1]["Reference"] if "Python API" in entry)
    entry["Python API"] = ["api.md", *({module: f"api/{module}.md"} for module in PUBLIC)]
    config.not_in_nav = type(config.exclude_docs).from_lines(["/files/"])


def on_files(files, config):
    for module, names in PUBLIC.items():
        text = "\n\n".join([f"# `{module}`", *(f"::: {module}.{name}" for name in names)])
        files.append(File.generated(config, f"api/{module}.md", content=text))
    colours = HtmlFormatter().get_style_defs(".highlight")
    files.append(File.generated(config, "site.css", content=colours + _STYLE))
    linked = {path for page in DOCS.glob("*.md") for path in _OUTSIDE.findall(page.read_text())}
    for name in sorted(linked):
        path = DOCS.parent / name
        text = f"# `{name}`\n\n````{_LANGUAGES.get(path.suffix, 'text')}\n{path.read_text()}````\n"
        files.append(File.generated(config, f"files/{name}.md", content=text))


def on_page_markdown(markdown, page, **_others):
    if page.file.src_uri == "api.md":
        markdown += "".join(f"\n- [`{module}`](api/{module}.md)" for module in PUBLIC)
    return _OUTSIDE.sub(r"](files/\1.md)", markdown)
