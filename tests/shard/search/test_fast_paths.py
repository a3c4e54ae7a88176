"""The two-call path prunes, skips and copies. It must give what listing every match gives."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from common.generated.search_pb2 import Hits, SearchPlan
from common.query.compiler import compile_query
from common.query.options import QueryOptions
from common.schema import Field, FieldType
from common.settings import Settings
from coordinator.search.statistics import Weigher
from shard.index.snapshot import LiveSegment
from shard.search import workspace
from shard.search.fetching import Fetcher, Found
from shard.search.matching import Matcher
from shard.search.ordering import best_hits
from shard.search.program import KERNEL_SCORERS
from shard.search.top import TopSearch
from tests.support.segments import SCHEMA, random_hashes, rows_of, segment_of, snapshot_of

LEAVES = [
    *("running", "cats", "run", "w1", "w7", "w59", "absent", "@title:runs", "@body:w2"),
    *("w1*", "%cat%", "@title:ru*", '"run cat"', "@tag:{red}", "@tag:{green|blue}"),
    *("@number:[-5 5]", "@number:[19 19]", "ismissing(@tag)"),
]


def random_query(rng, depth=3):
    if not depth or rng.random() < 0.25:
        return rng.choice(LEAVES)
    parts = [random_query(rng, depth - 1) for _ in range(rng.randrange(2, 4))]
    shapes = [" ".join(parts), " | ".join(parts), f"{parts[0]} -{parts[1]}"]
    shapes += [f"{parts[0]} ~{parts[1]}", f"({' '.join(parts)})=>{{$slop:2;$weight:0.5}}"]
    return f"({rng.choice(shapes)})"


def plan_of(text, snapshot, scorer="TFIDF", count=10):
    schema = snapshot.schema
    query = compile_query(text.encode(), schema, Settings(), QueryOptions(dialect=2)).query
    plan = SearchPlan(query=query, count=count)
    plan.scoring.scorer = scorer
    statistics = Matcher(query, plan.scoring).match_among(snapshot).statistics
    plan.scoring.weights.CopyFrom(Weigher(b"index", query.root, scorer).revise([statistics]))
    return plan


def top_hits(plan, snapshot):
    top = TopSearch.suited(plan, snapshot.schema)
    message = top.run(snapshot).message
    assert top.run_inline(snapshot) in (message, None)
    return Hits.FromString(message)


@pytest.fixture(scope="module")
def snapshots():
    """The same live documents: in three segments with deletions, and alone in one."""
    rng = random.Random(7)
    rows = rows_of(random_hashes(rng, 3000))
    flags = np.array([number >= 2000 or rng.random() < 0.97 for number in range(len(rows))])
    parts = [slice(0, 2000), slice(2000, 2990), slice(2990, 3000)]
    worn = snapshot_of(*(LiveSegment.of(segment_of(rows[part]), flags[part]) for part in parts))
    return worn, snapshot_of(segment_of([row for row in rows if flags[row.serial]]))


@pytest.mark.parametrize("scorer", KERNEL_SCORERS)
def test_the_best_hits_are_the_first_of_all_hits_whatever_the_segments(snapshots, scorer):
    rng = random.Random(scorer)
    worn, fresh = snapshots
    for _ in range(40):
        text = random_query(rng)
        plan = plan_of(text, worn, scorer, rng.choice([1, 10, 300]))
        if rng.random() < 0.3:
            plan.sort.add(name=b"number", descending=rng.random() < 0.5)
        if rng.random() < 0.5:
            plan.content.returned.add(source=b"title", name=b"name")
            plan.content.returned.add(source=b"tag", name=b"tag")
        else:
            plan.content.all_fields = not plan.sort
        hits = top_hits(plan, worn)
        assert hits.SerializeToString() == top_hits(plan, fresh).SerializeToString(), text

        matcher = Matcher(plan.query, plan.scoring)
        matches = matcher.match_among(worn)
        best = best_hits(plan, worn, matches)
        assert (hits.total, hits.orders) == (matches.total, [hit.order for hit in best]), text
        scores = [matches.scores[hit.segment][hit.row] for hit in best]
        np.testing.assert_array_equal(hits.scores, scores, err_msg=text)
        plain = Hits(keys=hits.keys)
        found = Found(plain, [(hit.segment, hit.doc) for hit in best], {})
        Fetcher(plan, SCHEMA, matcher).fill(found, worn)
        assert hits.fields == plain.fields, text


def test_a_phrase_of_two_words_matches_as_it_does_with_every_field_named(snapshots):
    rng, totals = random.Random(2), []
    words = ["run", "runs", "running", "cat", "cats", "w1", "w2", "w7"]
    fields = "|".join(field.name.decode() for field in SCHEMA.text_fields)
    for _ in range(60):
        phrase = f'"{rng.choice(words)} {rng.choice(words)}"'
        texts = phrase, f"@{fields}:{phrase}"
        quick, plain = (top_hits(plan_of(t, snapshots[0], count=3000), snapshots[0]) for t in texts)
        assert sorted(quick.keys) == sorted(plain.keys), phrase
        totals.append(quick.total)
    assert sum(map(bool, totals)) > 30


@pytest.mark.parametrize("others", [[], [b"32768"], [b"-32768"], [b"0.5"], [b"inf"]])
def test_small_whole_numbers_filter_and_sort_as_any_do(others):
    rng = random.Random(3)
    pool = [b"-32767", b"-3", b"-0", b"0", b"2", b"7", b"32767", None, *others]
    numbers = [rng.choice(pool) for _ in range(1100)]
    segment = segment_of(rows_of({b"number": one} if one else {b"tag": b"red"} for one in numbers))
    assert ("3.shorts" in segment.arrays) == (not others)
    bounds = [
        "-inf",
        "-1e30",
        "-32768",
        "-32767",
        "(-3",
        "-0.5",
        "(0",
        "2.5",
        "32767",
        "4e4",
        "inf",
    ]
    for low, high in itertools.combinations_with_replacement(bounds, 2):
        snapshot = snapshot_of(segment)
        plan = plan_of(f"@number:[{low} {high}] | @tag:{{red}}", snapshot, count=1100)
        plan.sort.add(name=b"number")
        least, most = (float(bound.lstrip("(")) for bound in (low, high))
        excluded = [float(bound[1:]) for bound in (low, high) if "(" in bound]
        inside = sorted(
            (float(one), row)
            for row, one in enumerate(numbers)
            if one and least <= float(one) <= most and float(one) not in excluded
        )
        rows = [row for _, row in inside] + [row for row, one in enumerate(numbers) if not one]
        assert top_hits(plan, snapshot).keys == [b"key:%d" % row for row in rows], (low, high)


@pytest.mark.parametrize("words", [16, 100, 257, 1000])
def test_a_workspace_that_is_too_small_grows(snapshots, monkeypatch, words):
    rng = random.Random(words)
    plans = [plan_of(random_query(rng), snapshots[0]) for _ in range(15)]
    searches = [TopSearch.suited(plan, SCHEMA) for plan in plans]
    roomy = [search.run(snapshots[0]) for search in searches]
    monkeypatch.setattr(workspace, "kept_work", lambda: np.empty(words, np.int64))
    assert [search.run(snapshots[0]) for search in searches] == roomy


def test_each_of_128_text_fields_is_searched_alone():
    names = [b"f%d" % number for number in range(128)]
    fields = (Field(n, name, name, FieldType.TEXT, text_number=n) for n, name in enumerate(names))
    schema = replace(SCHEMA, fields=tuple(fields))
    snapshot = snapshot_of(segment_of(rows_of({name: b"red fox"} for name in names), schema))
    for number in (0, 42, 43, 63, 64, 85, 86, 127):
        hits = top_hits(plan_of(f'@f{number}:"red fox"', snapshot), snapshot)
        assert hits.keys == [b"key:%d" % number]
