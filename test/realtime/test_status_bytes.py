from dataclasses import replace

import numpy as np
from rclpy.serialization import deserialize_message

from symmpc_ros.control.tick import Receipt, Source, TickRecord
from symmpc_ros.msg import ControllerStatus
from symmpc_ros.realtime.messages import fill_status
from symmpc_ros.realtime.native.status_bytes import serialised_status


def test_rclpy_reads_every_status_back_whatever_its_lengths():
    rng = np.random.default_rng(0)

    def text():
        return "".join(rng.choice(list("abé"), rng.integers(10)))

    def number(bits=60):
        return int(rng.integers(2**bits))

    for _ in range(300):
        flags = ("latched", "stopping", "deadline_missed", "reset", "solve_started")
        record = TickRecord(
            number(), 0, np.zeros(1), number(), Source(number(2)), text(),
            skipped_periods=number(32), solver_status=text(), iterations=number(4) - 1,
            solve_time=rng.random(), latency=rng.random(), late_iterations=number(4) - 1,
            signals={text(): rng.normal(size=number(2)) for _ in range(number(2))},
            received=[Receipt(text(), number(), 2**63 + number()) for _ in range(number(2))],
            **{flag: bool(number(1)) for flag in flags},
        )  # fmt: skip
        expected = fill_status(ControllerStatus(configuration_id=2**63 + number()), record)
        data = serialised_status(record, expected.configuration_id)
        assert deserialize_message(data, ControllerStatus) == expected

    odd = serialised_status(replace(record, cause="a\0b\udc80"), 0)
    assert deserialize_message(odd, ControllerStatus).cause == "a?b?"
