"""Our bags, read by two libraries that share no code with our reader."""

import json

import pytest
from mcap.reader import make_reader
from rclpy.serialization import serialize_message
from rosbags.highlevel import AnyReader
from std_msgs.msg import String

from symmpc_ros.bags.writer import BagWriter
from symmpc_ros.errors import InputError


def test_a_recorded_run_is_a_standard_bag_with_its_parameters(recorded_run):
    summary, out = recorded_run
    decoded = {}
    with AnyReader([out / "bag"]) as reader:
        for connection, _, data in reader.messages():
            decoded.setdefault(connection.topic, []).append(
                reader.deserialize(data, connection.msgtype)
            )
        offered = {c.topic: c.ext.offered_qos_profiles for c in reader.connections}
        assert offered["/battery_balancer/configuration"][0].durability.name == "TRANSIENT_LOCAL"
        assert sum(map(len, decoded.values())) == reader.message_count
    assert len(decoded["/balancing_command"]) == summary["steps"] + 1
    assert len(decoded["/battery_simulator/state"]) == summary["steps"] + 1
    assert len(decoded["/balancing_command"][0].duties) == 96
    configuration = json.loads(decoded["/battery_balancer/configuration"][0].data)
    assert configuration["format_version"] == 1
    assert configuration["parameters"]["deadband"] == 0.004


def test_the_bag_is_whole_after_every_checkpoint(tmp_path):
    writer = BagWriter(tmp_path / "bag", {"/words": String})
    for count in range(1, 4):
        writer.write("/words", count, serialize_message(String(data="word")))
        writer.checkpoint()
        with AnyReader([tmp_path / "bag"]) as reader:
            assert len(list(reader.messages())) == reader.message_count == count
        with (tmp_path / "bag/bag_0.mcap").open("rb") as file:
            reader = make_reader(file, validate_crcs=True)
            assert reader.get_summary().statistics.message_count == count
            assert len(list(reader.iter_messages())) == count
    writer.close()


def test_an_existing_bag_is_never_overwritten(tmp_path):
    with pytest.raises(InputError, match="never overwritten"):
        BagWriter(tmp_path, {})
