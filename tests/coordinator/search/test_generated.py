"""Seeded schemas, documents and nested queries, against the reference and across shard counts."""

import math
from collections import defaultdict
from random import Random

import pytest

from tests.support.corpora import random_corpus, random_document
from tests.support.queries import SCORERS, random_search
from tests.support.wire import ErrorReply

QUERIES_PER_CORPUS = 200
EVERY_HIT = ("LIMIT", 0, 1000, "WITHCOUNT")


def load(wire, commands):
    assert wire("FLUSHALL") == "OK"
    errors = [reply for reply in wire.pipeline(commands) if isinstance(reply, ErrorReply)]
    assert not errors, errors


def scores(reply):
    assert not isinstance(reply, ErrorReply), reply
    found = dict(zip(map(bytes.decode, reply[1::2]), map(float, reply[2::2]), strict=True))
    assert reply[0] == len(found)
    return found


def agree(search, ours, theirs):
    """Whether two scores of one document do. None is no hit."""
    if ours is None or theirs is None:
        return ours is theirs
    both_nan = math.isnan(ours) and math.isnan(theirs)
    return not search.scores_alike or both_nan or math.isclose(ours, theirs, rel_tol=1e-6)


def ranked(wire, searches):
    commands = [search.command("WITHSCORES", "NOCONTENT", *EVERY_HIT) for search in searches]
    return wire.pipeline(commands)


def differences(shoal, reference, seed):
    """Each search that Shoal answers otherwise than the reference, and how.

    The reference's answer for a document can depend on which documents were written before it,
    because a union that skips ahead forgets all its branches but one. So it is asked again about
    each disputed document, with that one written first.
    """
    random = Random(seed)
    corpus = random_corpus(random)
    load(shoal, corpus.commands())
    load(reference, corpus.commands())
    searches = [random_search(random, corpus) for _ in range(QUERIES_PER_CORPUS)]
    disputed, settled = defaultdict(list), []
    for search, *replies in zip(
        searches, ranked(shoal, searches), ranked(reference, searches), strict=True
    ):
        if errors := [reply for reply in replies if isinstance(reply, ErrorReply)]:
            if not is_listed_error(search, *replies):
                yield search, f"errors {errors}"
            continue
        ours, theirs = map(scores, replies)
        keys = [
            key for key in corpus.documents if not agree(search, ours.get(key), theirs.get(key))
        ]
        for key in keys:
            disputed[key].append((search, ours.get(key)))
        if not keys:
            settled.append(search)
        if ours == theirs and list(ours) != list(theirs):
            yield search, "the order of equal scores"

    for search in settled[::4]:
        command = search.command("WITHCOUNT", *random_page(random))
        if (ours := shoal(*command)) != (theirs := reference(*command)):
            yield search, f"page {command[-12:]}: {ours!r:.500} != {theirs!r:.500}"

    for key, cases in disputed.items():
        load(reference, corpus.commands(first=key))
        replies = ranked(reference, [search for search, _ in cases])
        for (search, ours), reply in zip(cases, replies, strict=True):
            if not agree(search, ours, theirs := scores(reply).get(key)):
                yield search, f"{key} scores {ours} != {theirs}"


def is_listed_error(search, ours, theirs):
    """The reference refuses a field after two alternatives."""
    refused = isinstance(theirs, ErrorReply) and theirs.startswith("Syntax error")
    return refused and not isinstance(ours, ErrorReply) and search.query.count("|") >= 2


def random_page(random):
    field = random.choice(("rank", "size", "title", "tag"))
    return (
        *("SORTBY", field, random.choice(("ASC", "DESC")), "WITHSORTKEYS"),
        *("LIMIT", random.randint(0, 5), random.randint(1, 12)),
        *random.choice(
            (("NOCONTENT",), ("RETURN", 2, "rank", "title"), ("WITHPAYLOADS", "RETURN", 1, "tag"))
        ),
    )


@pytest.mark.parametrize(
    "seeds", [range(4), pytest.param(range(100, 200), marks=pytest.mark.long)], ids=["800", "20000"]
)
def test_generated_queries_match_and_score_as_in_the_reference(shoal, reference, connect, seeds):
    ours, theirs = connect(shoal), connect(reference)
    found = [(seed, *each) for seed in seeds for each in differences(ours, theirs, seed)]
    assert not found, f"{len(found)} differences, first {found[:5]}"


def eventful_history(random, corpus):
    """Commands that end in the corpus's documents, last written in the same order."""
    keys = list(corpus.documents)
    strays = [f"stray:{number}" for number in range(15)]
    drafts = [
        corpus.write(key, random_document(random, corpus.text_fields))
        for key in random.choices(keys + strays, k=150)
    ]
    finals = [
        command
        for key, document in corpus.documents.items()
        for command in (("DEL", key), corpus.write(key, document))
    ]
    return [corpus.create, *corpus.setup, *drafts], [*finals, ("DEL", *strays)]


@pytest.mark.parametrize(
    "seeds", [range(2), pytest.param(range(100, 120), marks=pytest.mark.long)], ids=["2", "20"]
)
def test_replies_are_the_same_bytes_at_one_and_four_shards_whatever_the_history(
    single, start_cluster, connect, seeds
):
    one, four = connect(single), connect(start_cluster(4))
    for seed in seeds:
        random = Random(seed)
        corpus = random_corpus(random)
        commands = []
        for number in range(12 * len(SCORERS)):
            scorer = ("SCORER", SCORERS[number % len(SCORERS)], "PAYLOAD", "abca", "WITHSCORES")
            search = random_search(random, corpus)
            commands += [search.command(*scorer, "LIMIT", start, 7) for start in (0, 7, 35)]
            commands.append(search.command(*scorer, *random_page(random)))
        load(one, corpus.commands())
        expected = one.pipeline(commands)
        assert not [reply for reply in expected if isinstance(reply, ErrorReply)]

        load(four, corpus.commands())
        assert four.pipeline(commands) == expected
        drafts, finals = eventful_history(random, corpus)
        for wire in (one, four):
            load(wire, drafts)
            wire.pipeline(commands[::10])  # so that statistics and plans of the drafts are cached
            wire.pipeline(finals)
            assert wire.pipeline(commands) == expected
