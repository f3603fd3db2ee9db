"""The linear MPC node's topics."""

from symmpc_ros.apps.linear.job import LinearJob
from symmpc_ros.msg import Vector, VectorCommand
from symmpc_ros.nodes.vectors import sequence_topic, vector_topic
from symmpc_ros.realtime.spec import ControllerSpec

LINEAR_MPC = ControllerSpec.of(
    LinearJob(),
    revisions=[
        "plans are checked, and an interior-point method takes over where the ADMM falls short",
        "a state that holds a past input begins at the command that went out, and not at a guess",
        "a dual active-set method goes first, unless the problem has many equal units",
    ],
    inputs=(
        vector_topic("measurement", Vector),
        *map(sequence_topic, ("reference", "disturbance", "bounds")),
    ),
    command=vector_topic("command", VectorCommand),
    # Without a model the safe input is unknown. The message has expired, which asks for it.
    stop_message=lambda _parameter: VectorCommand(),
)
