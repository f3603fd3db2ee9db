"""What a step saw and planned: for RViz, and for the report."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.manipulator.readings import ToolState
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.homotopy.obstacles import Faces

OBSTACLE_SIGNAL = "obstacle/"
_MOST_RECORDED = 4


@dataclass(frozen=True, eq=False)
class View:
    time: float
    tool: ToolState
    goal: Array
    obstacles: dict[str, list[Faces]]
    """By id, with a polytope for each step."""
    path: Array
    """(steps, 3); empty if there is no plan."""
    step_time: float
    notice: str
    """Why the tool does not head for the goal, if it does not."""

    def signals(self) -> dict[str, Array]:
        """The clearance is from the furthest face, which is at most the true distance."""
        present = {name: prediction[0] for name, prediction in self.obstacles.items()}
        room = {name: float((C @ self.tool.position - d).max()) for name, (C, d) in present.items()}
        nearest = sorted(room, key=room.__getitem__)[:_MOST_RECORDED]
        return {
            "position": self.tool.position,
            "goal": self.goal,
            "clearance": np.array([min(room.values(), default=np.inf)]),
            "blocked": np.array([bool(self.notice)], float),
            **{OBSTACLE_SIGNAL + name: np.column_stack(present[name]) for name in nearest},
        }
