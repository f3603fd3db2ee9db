"""Topics that carry plain vectors."""

import numpy as np

from symmpc_ros.control.preview import Preview
from symmpc_ros.msg import VectorSequence
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.realtime.spec import Topic


def vector_topic(name: str, kind: type) -> Topic:
    return Topic(
        name,
        kind,
        lambda message: np.array(message.values),
        lambda values, _settings: kind(values=to_sequence(values)),
    )


def sequence_topic(name: str) -> Topic:
    return Topic(
        name,
        VectorSequence,
        lambda message: Preview(np.array(message.values), message.step),
        lambda preview, _settings: VectorSequence(
            values=to_sequence(preview.values), step=preview.step
        ),
    )
