"""package.xml, pyproject.toml and the manual each declare what the code imports."""

import ast
import re
import sys
from xml.etree import ElementTree

from support import ROOT
from support.project import FROM_APT, floors, manuals_requirements

MODULES = {"PIL": "pillow", "yaml": "pyyaml", "rocket_fft": "rocket-fft"}
COME_ALONG = {"llvmlite", "mpl_toolkits", "symmpc_ros"}
KEYS = {
    element.text
    for element in ElementTree.parse(ROOT / "package.xml").getroot()
    if element.tag in ("depend", "exec_depend")
}


def test_all_that_the_code_imports_is_declared():
    imported = {
        (getattr(node, "module", None) or node.names[0].name).partition(".")[0]
        for path in (ROOT / "symmpc_ros").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    foreign = {MODULES.get(name, name) for name in imported - sys.stdlib_module_names - COME_ALONG}
    assert foreign - KEYS - floors().keys() == set()


def test_rosdep_and_the_manuals_pip_line_together_bring_every_dependency():
    assert {key for key in KEYS if key.startswith("python3-")} == {*FROM_APT, "python3-venv"}
    by_pip = {name: floor for name, floor in floors().items() if name not in FROM_APT.values()}
    stated = (
        re.fullmatch(r"(.+)>=([^,]+).*", requirement) for requirement in manuals_requirements()
    )
    assert dict(found.groups() for found in stated if found) == by_pip
