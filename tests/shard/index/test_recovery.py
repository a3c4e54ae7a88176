"""An index is derived from the store, so whatever happens to its files, it comes back whole."""

import pytest

from tests.support.wire import ErrorReply

SCHEMA = ("SCHEMA", "text", "TEXT", "number", "NUMERIC")
SEARCH = ("FT.SEARCH", "index", "word3 | common", "WITHSCORES", "LIMIT", 0, 30)


def writes(start, stop):
    return [
        ("HSET", f"k{n}", "text", f"common word{n % 7}", "number", n) for n in range(start, stop)
    ]


def info(wire):
    reply = wire("FT.INFO", "index")
    return dict(zip(reply[::2], reply[1::2], strict=True))


def test_damaged_lost_and_repeated_segments_are_made_good(start_cluster, connect):
    cluster = start_cluster(4)
    wire = connect(cluster)
    wire.pipeline([("FT.CREATE", "index", *SCHEMA), *writes(0, 400), ("SAVE",)])
    wire.pipeline([("DEL", "k3", "k10"), *writes(390, 420), ("HSET", "bad", "number", "x")])
    before = wire(*SEARCH)
    assert before[0] == 418
    cluster.stop()

    flipped, torn, lost, repeated = (
        max(cluster.shard_folder(n).rglob("*.segment"), key=lambda path: path.stat().st_size)
        for n in range(4)
    )
    data = flipped.read_bytes()
    flipped.write_bytes(data[:1500] + bytes([data[1500] ^ 4]) + data[1501:])
    torn.write_bytes(torn.read_bytes()[:2000])
    lost.unlink()
    repeated.with_name("copy.segment").write_bytes(repeated.read_bytes())

    cluster.start()
    wire = connect(cluster)
    assert wire(*SEARCH) == before
    assert cluster.output().count("damaged segment") == 2
    assert info(wire)["hash_indexing_failures"] >= 1


def test_a_query_on_a_new_index_waits_for_the_existing_keys(wire):
    wire.pipeline(writes(0, 20_000))
    replies = wire.pipeline(
        [
            ("FT.CREATE", "index", *SCHEMA),
            *writes(19_990, 20_010),
            ("DEL", "k0"),
            ("FT.SEARCH", "index", "common", "LIMIT", 0, 0, "TIMEOUT", 0),
        ]
    )
    assert replies[-1] == [20_009]
    assert info(wire)["indexing"] == 0


@pytest.mark.parametrize("change", [("FT.ALTER", "index", "SCHEMA", "ADD", "other", "TAG"), ()])
def test_no_query_counts_part_of_an_index_in_silence(wire, change):
    wire.pipeline([*writes(0, 20_000), ("FT.CREATE", "index", *SCHEMA), *filter(None, [change])])
    reply = wire("FT.SEARCH", "index", "common", "LIMIT", 0, 0, "TIMEOUT", 1)
    assert reply == [20_000] or isinstance(reply, ErrorReply)


def test_a_dropped_index_leaves_no_files(shoal, wire):
    wire.pipeline([("FT.CREATE", "index", *SCHEMA), *writes(0, 50), ("SAVE",)])
    assert list(shoal.folder.rglob("*.segment"))
    assert wire("FT.DROPINDEX", "index") == "OK"
    assert not list(shoal.folder.rglob("*.segment"))
