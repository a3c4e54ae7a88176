"""Sorting, labelling, joining and packing, against plain Python on lists."""

import math

import msgspec
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from common.columns.batch import Batch
from common.columns.column import Coded, concatenate, from_values
from common.columns.distinct import count_rows, label_rows
from common.columns.packing import pack_batch, unpack_batch
from common.columns.sorted_strings import SortedStrings
from common.columns.sorting import sort_rows
from common.columns.values import BLANKS, MISSING, Array, Json, sort_key
from common.generated.aggregate_pb2 import SortColumn

whole = st.integers(-3, 3).map(float)
numbers = whole | st.sampled_from([0.5, -0.0, 1e300, -1e18, math.inf, -math.inf, math.nan, 70000.0])
strings = st.sampled_from([b"", b"a", b"B", b"ab", b"1", b"\xff"])
others = st.sampled_from([None, Array(()), Array((b"a", Array((1.0,)))), Json(b"[1]", 1.0)])
shorts = st.sampled_from([-32767.0, -1.0, 0.0, 255.0, 4000.0, 32767.0])
KINDS = [whole, shorts, numbers, strings, numbers | strings | others]


@st.composite
def tables(draw):
    size = draw(st.integers(0, 30))
    kinds = draw(st.lists(st.sampled_from(KINDS), min_size=1, max_size=3))
    kinds = [kind | st.just(MISSING) if draw(st.booleans()) else kind for kind in kinds]
    return [draw(st.lists(kind, min_size=size, max_size=size)) for kind in kinds]


def batch_of(table):
    return Batch(len(table[0]), dict(enumerate(map(from_values, table))))


def identities(values):
    return [repr(value + 0.0 if isinstance(value, float) else value) for value in values]


@given(tables(), st.lists(st.booleans(), min_size=3, max_size=3), st.integers(0, 35))
def test_sorting_is_stable_with_missing_values_last(table, directions, limit):
    expected = list(range(len(table[0])))
    for values, descending in reversed(list(zip(table, directions, strict=False))):
        present = [row for row in expected if values[row] is not MISSING]
        present.sort(key=lambda row: sort_key(values[row]), reverse=descending)
        expected = present + [row for row in expected if values[row] is MISSING]
    keys = [SortColumn(column=n, descending=directions[n]) for n in range(len(table))]
    assert sort_rows(batch_of(table), keys, limit).tolist() == expected[:limit]


@given(tables(), st.booleans())
def test_rows_share_a_label_exactly_when_their_values_are_equal(table, narrow):
    rows = list(zip(*map(identities, table), strict=True))
    columns = [each.narrowed() if narrow else each for each in batch_of(table).columns.values()]
    labels, firsts = label_rows(columns, len(rows))
    sizes = [rows.count(rows[first]) for first in firsts]
    assert labels.totals(None).tolist() == count_rows(columns, len(rows))[0].tolist() == sizes
    assert labels.count == len(firsts) == len(set(rows))
    assert [rows[firsts[label]] for label in labels.ids] == rows


@given(st.lists(tables(), max_size=3))
def test_columns_survive_narrowing_packing_and_joining(tables):
    parts = []
    for table in tables:
        batch = batch_of(table).take(np.arange(0, len(table[0]), 2)).select([0])
        packed = pack_batch(Batch(batch.size, {0: batch.column(0).narrowed()}))
        parts.append(unpack_batch(packed).column(0))
    expected = [value for table in tables for value in table[0][::2]]
    assert identities(concatenate(parts).to_list()) == identities(expected)


words = st.binary(max_size=2) | st.sampled_from([b"a" * 255, b"a" * 256, b"b" * 70_000])


@given(st.lists(st.tuples(st.sets(words, max_size=20), st.randoms()), min_size=1, max_size=5))
def test_sorted_strings_are_cut_sent_and_joined_as_lists_are(shards):
    parts, expected = [], []
    for distinct, rng in shards:
        cells = [*BLANKS, *sorted(distinct)]
        codes = np.array([rng.randrange(len(cells)) for _ in range(rng.randrange(12))], np.intp)
        column = Coded(codes, SortedStrings.of(cells[len(BLANKS) :]))
        packed = pack_batch(Batch(len(codes), {0: column.compact()}))
        used = sorted({cells[code] for code in codes} - {*BLANKS})
        assert msgspec.msgpack.decode(packed)[1][0][3:] == [used, True]  # as any release reads it
        parts.append(unpack_batch(packed).column(0))
        expected += [cells[code] for code in codes]
    joined = concatenate(parts)
    assert joined.to_list() == expected
    assert list(joined.values) == [*BLANKS, *sorted({*expected} - {*BLANKS})]
