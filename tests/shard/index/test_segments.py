import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.analysis import split_words, stop_words
from common.generated.query_pb2 import Pattern
from common.schema import TextOptions
from common.terms import WORD
from shard.index import files, merging
from shard.index.shelf import reconcile
from shard.index.snapshot import LiveSegment
from shard.search.vocabulary import live_terms
from tests.support.segments import SCHEMA, random_hashes, rows_of, segment_of, snapshot_of

TEXTS = st.one_of(st.binary(max_size=30), st.text("aB é\\-,Ж\n_the", max_size=30).map(str.encode))


def same_arrays(one, other):
    assert one.arrays.keys() == other.arrays.keys()
    for name, array in one.arrays.items():
        np.testing.assert_array_equal(array, other.arrays[name], err_msg=name)


@given(st.lists(TEXTS, min_size=1, max_size=5), st.sampled_from([None, b"-", b"aB"]))
def test_the_kernel_finds_the_words_that_the_plain_tokenizer_does(texts, punctuation):
    options = TextOptions(punctuation=punctuation)
    schema = replace(SCHEMA, fields=(replace(SCHEMA.fields[0], text=options),))
    segment = segment_of(rows_of({b"title": text} for text in texts), schema)
    words = [{word.text for word in split_words(text, options)} for text in texts]
    expected = Counter(word for some in words for word in some - stop_words(options))
    assert dict(live_terms(snapshot_of(segment), Pattern(namespace=WORD))) == expected


@pytest.mark.parametrize("seed", range(5))
def test_a_merge_equals_building_from_the_surviving_documents(seed):
    rng = random.Random(seed)
    inputs, survivors, first = [], [], 0
    for size in rng.sample([1, 2, 63, 64, 129, 700], 4):
        rows = rows_of(random_hashes(rng, size), first)
        flags = np.array([True] + [rng.random() < 0.7 for _ in rows[1:]])
        inputs.append(LiveSegment.of(segment_of(rows), flags))
        survivors += [row for row, alive in zip(rows, flags, strict=True) if alive]
        first += size
    same_arrays(merging.merge(inputs), segment_of(survivors))


def test_a_file_gives_back_its_segment_and_notices_any_damage(tmp_path):
    rng = random.Random(1)
    segment = segment_of(rows_of(random_hashes(rng, 20)))
    path = files.save(segment, tmp_path).path
    same_arrays(files.load(SCHEMA, path), segment)
    whole = path.read_bytes()
    flipped = (
        whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :]
        for at in [0, len(whole) - 1, *rng.sample(range(len(whole)), 20)]
    )
    for damaged in [b"", whole[:7], whole[:-1], whole + b"\0", *flipped]:
        path.write_bytes(damaged)
        with pytest.raises(files.DamagedSegmentError):
            files.load(SCHEMA, path)


def test_reconciling_keeps_each_stored_row_once_and_lists_the_rest():
    rows = rows_of({b"body": b"word"} for _ in range(6))
    merged, leftover = (LiveSegment.of(segment_of(some)) for some in (rows[:5], rows[3:]))
    segments, missing = reconcile([merged, leftover], np.array([9, 0, 3, 5, 7]))
    alive = [live.segment.serials[live.flags()].tolist() for live in segments]
    assert (alive, missing.tolist()) == ([[0, 3], [5]], [7, 9])


def test_single_writes_leave_few_segments():
    held = []
    for row in rows_of({b"body": b"word"} for _ in range(60)):
        held.append(LiveSegment.of(segment_of([row])))
        while inputs := merging.choose(held, idle=False):
            held = [live for live in held if live not in inputs]
            held.append(LiveSegment.of(merging.merge(inputs)))
        assert len(held) <= 3
    assert sum(live.count for live in held) == 60
