"""Storage files that end early give exactly the messages that they still hold."""

import random
import sqlite3
from contextlib import closing

import pytest
import zstandard
from mcap.reader import SeekingReader
from mcap.writer import CompressionType, Writer

from support import ROOT, public_data
from support.command import symmpc
from symmpc_ros.bags.reindex import reindex
from symmpc_ros.bags.storage import DamagedStorage, read_storage
from symmpc_ros.errors import InputError
from symmpc_ros.testing import assert_replays


def payloads(count, sizes):
    rng = random.Random(0)
    return [rng.randbytes(rng.choice(sizes)) for _ in range(count)]


def sqlite_bag(path, contents, page_size=4096, afterwards=""):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            f"""PRAGMA page_size={page_size}; PRAGMA secure_delete=0;
            CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format, qos);
            CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);
            CREATE INDEX timestamp_idx ON messages (timestamp ASC);
            INSERT INTO topics VALUES (1, '/a', 'x/A', 'cdr', ''), (2, '/b', 'x/B', 'cdr', '');
            """
        )
        rows = [(1 + n % 2, 10**18 + n * 10**7, data) for n, data in enumerate(contents)]
        database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows)
        database.executescript(afterwards)
    return path.read_bytes()


def mcap_bag(path, contents, compression):
    with path.open("wb") as file:
        writer = Writer(file, compression=compression, chunk_size=600_000)
        writer.start("ros2")
        channel = writer.register_channel("/a", "cdr", writer.register_schema("x/msg/A", "", b""))
        writer.add_metadata("notes", {"pack": "rear"})
        writer.add_attachment(1, 1, "calibration", "text/plain", b"1.02")
        for time, data in enumerate(contents):
            writer.add_message(channel, time, data, time)
        writer.finish()
    return path.read_bytes()


def salvage(path):
    entries, reader = [], read_storage(path)
    with pytest.raises(DamagedStorage) as error:
        entries.extend(entry for entry in reader if entry.data is not None)
    return entries, str(error.value)


@pytest.mark.sweep
@pytest.mark.parametrize("page_size", [512, 4096, 65536])
@pytest.mark.parametrize("share", [0.3, 0.5, 0.777, 0.9999])
def test_a_cut_database_gives_each_row_that_is_left_and_says_how_many(tmp_path, page_size, share):
    contents = payloads(6000, [20, 100])
    whole = sqlite_bag(path := tmp_path / "cut.db3", contents, page_size)
    path.write_bytes(left := whole[: int(share * len(whole))])
    entries, note = salvage(path)
    # A page that has become an interior one, of kind 5, still has stale copies of its rows.
    pages = (left[start : start + page_size] for start in range(0, len(left), page_size))
    leaves = b"".join(page for page in pages if page[0] != 5)
    present = [(n, data) for n, data in enumerate(contents) if data in leaves]
    assert [entry.data for entry in entries] == [data for _, data in present]
    assert [entry.topic for entry in entries] == ["/" + "ab"[n % 2] for n, _ in present]
    assert f"it has {len(left)} of its {len(whole)} bytes" in note
    span = (present[-1][0] - present[0][0]) / 100
    assert f"{len(present)} whole messages were read, which span {span:g} s" in note


@pytest.mark.parametrize("packed", [False, True])
def test_a_message_that_spans_pages_is_whole_or_left_out(tmp_path, packed):
    contents = payloads(200, [100, 4061, 4062, 30000])
    whole = sqlite_bag(tmp_path / "whole.db3", contents)
    whole, path = zstandard.compress(whole) if packed else whole, tmp_path / "cut.db3"
    (path := path.with_suffix(".db3.zstd") if packed else path).write_bytes(
        whole[: len(whole) // 2]
    )
    read = [entry.data for entry in salvage(path)[0]]
    assert len(read) > 70
    assert read == [data for data in contents if data in read]


def test_rows_that_were_deleted_stay_deleted(tmp_path):
    contents, path = payloads(3000, [100]), tmp_path / "cut.db3"
    whole = sqlite_bag(path, contents, afterwards="DELETE FROM messages WHERE id <= 1000")
    path.write_bytes(whole[:-20000])
    read = [entry.data for entry in salvage(path)[0]]
    assert read[:1500] == contents[1000:2500]
    assert set(read) <= set(contents[1000:])


def test_a_spoilt_page_loses_its_own_rows_alone(tmp_path):
    contents, path = payloads(3000, [100]), tmp_path / "spoilt.db3"
    whole = sqlite_bag(path, contents)
    start = whole.index(contents[1500]) // 4096 * 4096
    path.write_bytes(left := whole[:start] + bytes(4096) + whole[start + 4096 :])
    assert [entry.data for entry in salvage(path)[0]] == [data for data in contents if data in left]


def test_a_public_bag_that_is_cut_gives_its_beginning(tmp_path):
    source = public_data("bags/wbag_sqlite3/wbag_0.db3")
    whole = [entry for entry in read_storage(source) if entry.data is not None]
    (path := tmp_path / "cut.db3").write_bytes(source.read_bytes()[:-16384])
    entries = salvage(path)[0]
    assert entries == whole[: max(len(entries), len(whole) // 2)]


@pytest.mark.parametrize("compression", CompressionType)
def test_a_cut_mcap_is_read_into_its_last_chunk_and_can_be_indexed(tmp_path, compression):
    contents, path = payloads(1000, [1000]), tmp_path / "cut.mcap"
    whole = mcap_bag(path, contents, compression)
    path.write_bytes(left := whole[: len(whole) // 2])
    read = [entry.data for entry in salvage(path)[0]]
    assert read == contents[: max(len(read), 350)]
    (done,) = reindex(tmp_path)
    assert (done.messages, done.original.read_bytes()) == (len(read), left)
    with path.open("rb") as file:
        reader = SeekingReader(file, validate_crcs=True)
        assert reader.get_summary().chunk_indexes
        assert [message.data for *_, message in reader.iter_messages()] == read
        assert [record.metadata for record in reader.iter_metadata()] == [{"pack": "rear"}]
        assert [record.data for record in reader.iter_attachments()] == [b"1.02"]
    assert not list(reindex(tmp_path))


def test_a_spoilt_chunk_is_passed_over_and_one_that_ends_in_zeros_is_read_up_to_them(tmp_path):
    contents, path = payloads(2000, [1000]), tmp_path / "spoilt.mcap"
    whole = mcap_bag(path, contents, CompressionType.NONE)
    path.write_bytes(whole.replace(contents[700], contents[0]))
    read = [entry.data for entry in salvage(path)[0]]
    assert read[:500] + read[-800:] == contents[:500] + contents[-800:]
    assert read.count(contents[0]) == 1
    path.write_bytes(whole[: whole.index(contents[300]) + 10].ljust(len(whole) // 3, b"\0"))
    assert [entry.data for entry in salvage(path)[0]] == contents[:300]


def test_a_bag_of_the_first_release_gets_an_index_and_still_replays(tmp_path):
    for file in (ROOT / "test/recordings/linear_ring").iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    before = assert_replays(tmp_path, tolerance=1e-5)
    assert symmpc("reindex", tmp_path).json == {"ok": True, "files": 1, "messages": before.messages}
    with (tmp_path / "bag_0.mcap").open("rb") as file:
        assert SeekingReader(file).get_summary().chunk_indexes
    assert assert_replays(tmp_path, tolerance=1e-5).commands == before.commands


def test_a_file_that_holds_nothing_is_left_as_it_is(tmp_path):
    (tmp_path / "a.mcap").write_text("hello")
    with pytest.raises(InputError, match="cut short or damaged"):
        list(reindex(tmp_path))
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.mcap", "hello")]
