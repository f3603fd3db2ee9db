"""The linear MPC node's topics."""

import numpy as np

from symmpc_ros.apps.linear.job import LinearJob
from symmpc_ros.apps.linear.preview import Preview
from symmpc_ros.msg import Vector, VectorCommand, VectorSequence
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.realtime.spec import ControllerSpec, Topic

_JOB = LinearJob()


def _vector_topic(name: str, kind: type) -> Topic:
    return Topic(
        name,
        kind,
        lambda message: np.array(message.values),
        lambda values, _settings: kind(values=to_sequence(values)),
    )


def _sequence_topic(name: str) -> Topic:
    return Topic(
        name,
        VectorSequence,
        lambda message: Preview(np.array(message.values), message.step),
        lambda preview, _settings: VectorSequence(
            values=to_sequence(preview.values), step=preview.step
        ),
    )


LINEAR_MPC = ControllerSpec(
    name=_JOB.controller_node,
    settings=_JOB.controller_settings,
    make_controller=_JOB.make_controller,
    inputs=(
        _vector_topic("measurement", Vector),
        *map(_sequence_topic, ("reference", "disturbance", "bounds")),
    ),
    command=_vector_topic("command", VectorCommand),
    # Without a model the safe input is unknown. The message has expired, which asks for it.
    stop_message=lambda _parameter: VectorCommand(),
    neighbours={_JOB.simulator_node: _JOB.simulator_settings},
)
