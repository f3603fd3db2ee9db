import shutil
import sqlite3
from contextlib import closing

import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from std_msgs.msg import Float64, String

from support import public_data
from support.bags import write_bag
from symmpc_ros.bags.reader import Bag
from symmpc_ros.errors import InputError

WORDS = [f"word {number}" for number in range(50)]


def words_in(bag):
    return [entry.message.data for entry in bag.messages({"/words": String})]


def our_bag(folder, words=WORDS):
    return write_bag(folder, [("/words", 1 + n, String(data=word)) for n, word in enumerate(words)])


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("talker_mcap", 20),
        ("talker_sqlite3", 20),
        ("wbag_sqlite3", 6074),
        ("db3_zstd", 6),
        ("empty_bag_sqlite3", 0),
    ],
)
def test_public_bags_are_read_whole(name, count):
    bag = Bag(public_data(f"bags/{name}"))
    assert (bag.counts.total(), bag.damage) == (count, {})
    if name.startswith("talker"):
        texts = [entry.message.data for entry in bag.messages({"/topic": String})]
        assert texts == [f"Hello, world! {number}" for number in range(10)]


@pytest.mark.parametrize("storage", [StoragePlugin.SQLITE3, StoragePlugin.MCAP])
@pytest.mark.parametrize("mode", [None, CompressionMode.FILE, CompressionMode.MESSAGE])
def test_another_writers_bags_are_read(tmp_path, storage, mode):
    types, name = get_typestore(Stores.LATEST), "std_msgs/msg/String"
    writer = Writer(tmp_path / "other", version=9, storage_plugin=storage)
    if mode:
        writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/words", name, typestore=types)
        for time, word in enumerate(WORDS):
            writer.write(connection, time, types.serialize_cdr(types.types[name](word), name))
    assert words_in(Bag(tmp_path / "other")) == WORDS


def test_split_files_are_read_in_order_without_metadata(tmp_path):
    (tmp_path / "split").mkdir()
    for number, word in enumerate(WORDS[:12]):
        part = our_bag(tmp_path / str(number), [word]) / "bag_0.mcap"
        part.rename(tmp_path / f"split/run_{number}.mcap")
    assert words_in(Bag(tmp_path / "split")) == WORDS[:12]


def test_a_truncated_file_gives_what_it_holds_and_says_so(tmp_path):
    storage = our_bag(tmp_path / "cut") / "bag_0.mcap"
    data = storage.read_bytes()
    storage.write_bytes(data[: data.index(b"word 30")])
    bag = Bag(tmp_path / "cut")
    assert words_in(bag) == WORDS[:30]
    assert "counts 50 messages; 30 were read" in " ".join(bag.damage.values())


def test_messages_still_in_a_write_ahead_log_are_read_and_the_bag_is_untouched(tmp_path):
    (tmp_path / "killed").mkdir()
    with closing(sqlite3.connect(tmp_path / "a.db3", isolation_level=None)) as database:
        database.executescript(
            """PRAGMA journal_mode=WAL;
            CREATE TABLE topics(id, name, type);
            CREATE TABLE messages(id, topic_id, timestamp, data);
            INSERT INTO topics VALUES (1, '/words', 'std_msgs/String');
            INSERT INTO messages VALUES (1, 1, 5, x'0001000003000000686900');"""
        )
        for file in tmp_path.glob("a.db3*"):
            shutil.copy(file, tmp_path / "killed")
    before = {file: file.read_bytes() for file in (tmp_path / "killed").iterdir()}
    assert words_in(Bag(tmp_path / "killed")) == ["hi"]
    assert {file: file.read_bytes() for file in (tmp_path / "killed").iterdir()} == before


def test_what_is_no_bag_is_refused_with_its_cause(tmp_path):
    with pytest.raises(InputError, match="holds std_msgs/msg/String, and not std_msgs/msg/Float64"):
        list(Bag(our_bag(tmp_path / "ours")).messages({"/words": Float64}))
    (tmp_path / "ours/bag_0.mcap").write_text("hello")
    with pytest.raises(InputError, match="neither MCAP nor sqlite3"):
        Bag(tmp_path / "ours")
    (tmp_path / "ours/bag_0.mcap").unlink()
    with pytest.raises(InputError, match=r"lacks bag_0\.mcap"):
        Bag(tmp_path / "ours")
    with pytest.raises(InputError, match="there is no bag at"):
        Bag(tmp_path / "absent")
