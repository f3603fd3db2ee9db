"""A small model for the linear MPC node, and its files."""

import yaml

from symmpc_ros.apps.linear.settings import LinearMpcSettings

CART = {
    "Ts": 0, "A": [[0, 1], [0, -0.5]], "B": [[0], [1]], "Q": [[10, 0], [0, 1]], "R": [[0.1]],
    "P": "riccati", "u_min": -1, "u_max": 1, "u_safe": 0.25,
}  # fmt: skip


def write_model(folder, **changes):
    """An entry that is changed to None is left out."""
    entries = {name: value for name, value in (CART | changes).items() if value is not None}
    (path := folder / "model.yaml").write_text(yaml.safe_dump(entries))
    return str(path)


def settings_for(path, **changes):
    return LinearMpcSettings(**{"model": str(path), "period": 0.1} | changes)
