"""Segments and snapshots without a server, for testing kernels against plain Python."""

from common.records import Kind, Row, pack_hash
from common.schema import Field, FieldType, Schema
from common.settings import Settings
from shard.index.builder import build_segment
from shard.index.snapshot import LiveSegment, Snapshot

SCHEMA = Schema(
    b"index",
    1,
    (
        Field(0, b"title", b"title", FieldType.TEXT, text_number=0, weight=3, sortable=True),
        Field(1, b"body", b"body", FieldType.TEXT, text_number=1),
        Field(2, b"tag", b"tag", FieldType.TAG, index_missing=True),
        Field(3, b"number", b"number", FieldType.NUMERIC),
    ),
)


def rows_of(hashes, first=0):
    return [
        Row(number, b"key:%d" % number, number % 16384, Kind.HASH, pack_hash(fields), number)
        for number, fields in enumerate(hashes, first)
    ]


def segment_of(rows, schema=SCHEMA):
    return build_segment(schema, Settings(), rows).segment


def snapshot_of(*segments):
    live = tuple(one if isinstance(one, LiveSegment) else LiveSegment.of(one) for one in segments)
    return Snapshot(live[0].segment.schema, live, False, None)


def random_hashes(rng, count):
    """A few words are very common, so that their postings run to many blocks."""
    words = [b"run", b"running", b"runs", b"cat", b"cats", b"the", "é".encode()]
    words += [b"w%d" % number for number in range(60)]
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    for _ in range(count):
        fields = {
            b"title": b" ".join(rng.choices(words, weights, k=rng.randrange(4))),
            b"body": b" ".join(rng.choices(words, weights, k=rng.choice([1, 5, 20, 200]))),
            b"tag": b",".join(rng.sample([b"red", b"Green", b"blue"], rng.randrange(3))),
            b"number": b"%d" % rng.randrange(-20, 20),
        }
        yield {name: value for name, value in fields.items() if rng.random() < 0.9}
