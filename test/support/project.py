"""What the project says of its own dependencies."""

import re
import shlex

from support import ROOT

# These keys are in rosdistro, and Ubuntu 24.04 has them in a version that is new enough.
FROM_APT = {
    "python3-click": "click",
    "python3-jinja2": "jinja2",
    "python3-matplotlib": "matplotlib",
    "python3-numpy": "numpy",
    "python3-pil": "pillow",
    "python3-scipy": "scipy",
    "python3-tqdm": "tqdm",
    "python3-yaml": "pyyaml",
}


def floors():
    """The lowest version of each library that the package, or an extra for users, needs."""
    text = (ROOT / "pyproject.toml").read_text()
    needed = text[text.index("\ndependencies = ") : text.index("\nall = ")]
    return dict(re.findall(r'"([\w-]+)>=([\d.]+)[",]', needed))


def manuals_colcon_steps():
    return re.search(
        r"```bash\n(rosdep .*?)```", (ROOT / "docs/install.md").read_text(), re.DOTALL
    )[1]


def manuals_requirements():
    steps = manuals_colcon_steps().replace("\\\n", "")
    return shlex.split(re.search(r"^pip install (.*)", steps, re.MULTILINE)[1])
