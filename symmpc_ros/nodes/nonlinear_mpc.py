"""The nonlinear MPC node's topics."""

from symmpc_ros.apps.nonlinear.job import NonlinearJob
from symmpc_ros.msg import Vector, VectorCommand
from symmpc_ros.nodes.vectors import sequence_topic, vector_topic
from symmpc_ros.realtime.spec import ControllerSpec

NONLINEAR_MPC = ControllerSpec.of(
    NonlinearJob(),
    revisions=[
        "plans are checked against the true limits and mended, the default Hessian with a "
        "nonlinear limit is no longer BFGS, and the start goes on to an interior-point method "
        "where SQP fails",
        "the solvers round differently",
    ],
    inputs=(vector_topic("measurement", Vector), *map(sequence_topic, ("reference", "parameters"))),
    command=vector_topic("command", VectorCommand),
    stop_message=lambda parameter: VectorCommand(
        values=list(map(float, parameter("safe_input") or ()))
    ),
)
