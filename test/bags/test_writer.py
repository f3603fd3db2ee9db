"""Our bags, read by two libraries that share no code with our reader."""

import io
import json
import math
import os
import random
import struct
import threading
import zlib

import pytest
from mcap.reader import SeekingReader, make_reader
from mcap.stream_reader import StreamReader
from rclpy.serialization import serialize_message
from rosbags.highlevel import AnyReader
from std_msgs.msg import String

from symmpc_ros.bags import background_writer, mcap_file
from symmpc_ros.bags.reader import Bag
from symmpc_ros.bags.reindex import reindex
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


def indexed_messages(path):
    """Each found through the indexes alone, as a player that seeks would."""
    data, found = path.read_bytes(), []
    summary = SeekingReader(io.BytesIO(data)).get_summary()
    summary_start, _, crc = struct.unpack("<QQI", data[-28:-8])
    assert zlib.crc32(data[summary_start:-12]) == crc

    def record_at(content, offset):
        return next(StreamReader(io.BytesIO(content[offset:]), True, emit_chunks=True).records)

    for index in summary.chunk_indexes:
        chunk = record_at(data, index.chunk_start_offset)
        assert zlib.crc32(chunk.data) == chunk.uncompressed_crc
        for channel, offset in index.message_index_offsets.items():
            for time, place in record_at(data, offset).records:
                message = record_at(chunk.data, place)
                assert (message.channel_id, message.log_time) == (channel, time)
                assert index.message_start_time <= time <= index.message_end_time
                found.append((time, summary.channels[channel].topic, message.data))
    assert summary.statistics.chunk_count == len(summary.chunk_indexes)
    return sorted(found), len(summary.chunk_indexes)


def test_every_checkpoint_is_indexed_and_makes_no_chunk_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(mcap_file, "CHUNK_BYTES", 5000)
    rng, written = random.Random(0), []
    writer = BagWriter(tmp_path / "bag", {"/a": String, "/b": String})
    for _ in range(60):
        for _ in range(rng.choice([0, 1, 1, 2, 3, 40])):
            written.append((len(written), rng.choice(["/a", "/b"]), rng.randbytes(300)))
            writer.write(written[-1][1], written[-1][0], written[-1][2])
        writer.checkpoint()
        found, chunks = indexed_messages(tmp_path / "bag/bag_0.mcap")
        assert (found, chunks) == (written, math.ceil(len(written) / 16))
    writer.close()


@pytest.mark.parametrize("stop", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("allowed", [0, 10, 200, 420, 700, "all but the head"])
def test_a_checkpoint_that_breaks_off_loses_no_earlier_message(
    tmp_path, monkeypatch, allowed, stop
):
    """After a full disk the file is as it was. After a kill, `reindex` makes it whole."""
    writer, path = BagWriter(tmp_path / "bag", {"/a": String}), tmp_path / "bag/bag_0.mcap"
    for time in range(8):
        writer.write("/a", time, bytes([time]) * 100)
        if time == 4:
            writer.checkpoint()
    before, write = path.read_bytes(), os.pwrite

    def break_off(file, data, offset):
        monkeypatch.setattr(os, "pwrite", write)
        write(file, data if isinstance(allowed, str) else data[:allowed], offset)
        raise stop

    monkeypatch.setattr(os, "pwrite", break_off)
    with pytest.raises(stop):
        writer.checkpoint()
    writer.close()
    assert stop is not OSError or path.read_bytes() == before
    list(reindex(path))
    times = [time for time, *_ in indexed_messages(path)[0]]
    assert times == list(range(max(len(times), 5)))


def test_a_bag_is_split_by_size_and_read_as_one(tmp_path):
    writer = BagWriter(tmp_path / "bag", {"/words": String}, split=20_000)
    words = [random.Random(number).randbytes(500).hex() for number in range(200)]
    for number, word in enumerate(words):
        writer.write("/words", number, serialize_message(String(data=word)))
    writer.checkpoint()
    writer.close()
    sizes = [path.stat().st_size for path in tmp_path.glob("bag/*.mcap")]
    assert len(sizes) > 4
    assert max(sizes) < 25_000
    assert [m.message.data for m in Bag(tmp_path / "bag").messages({"/words": String})] == words
    with AnyReader([tmp_path / "bag"]) as reader:
        assert [reader.deserialize(d, c.msgtype).data for c, _, d in reader.messages()] == words


def test_a_disk_that_hangs_loses_messages_by_count_and_blocks_nobody(tmp_path, monkeypatch):
    monkeypatch.setattr(background_writer, "_MOST_BYTES", 10_000)
    bag, disk = BagWriter(tmp_path / "bag", {"/words": String}), threading.Event()
    monkeypatch.setattr(bag, "write", lambda *given, write=bag.write: disk.wait() and write(*given))
    writer = background_writer.BackgroundWriter(bag)
    for number in range(1000):
        writer.write("/words", number, serialize_message(String(data="word")))
    disk.set()
    writer.close()
    assert 0 < Bag(tmp_path / "bag").counts["/words"] == 1000 - writer.dropped < 100
