"""All nine text classes on the whole dictionary, beside the reference, before and after kill -9.

Real text runs into three of the differences in docs/compatibility.md. Each is worked around for
the queries and documents that it touches, and for no others.
"""

import re
from dataclasses import dataclass

import pytest

from common.analysis import split_words, stem_words
from common.schema import TextOptions
from tests.support.comparison import Both
from tests.support.datasets import GCIDE, gcide, load

pytestmark = pytest.mark.long


@dataclass(frozen=True)
class Restemmed:
    """What Snowball's releases disagree on."""

    stems: set[bytes]  # the old and the new stem of each word that has two
    keys: set[bytes]  # documents with such a word: their highest frequency may differ

    def touches(self, query):
        words = re.findall(rb"\w+", query)
        if query.startswith(b"%"):
            return not self.stems.isdisjoint((words[0], words[0][1:]))
        return not self.stems.isdisjoint(stem_words(words, "english"))


def find_restemmed(reference):
    texts = [
        {word.text for word in split_words(b" ".join(entry), TextOptions(), "english")}
        for entry in gcide.entries()
    ]
    words = sorted(filter(bytes.isalpha, set().union(*texts)))
    changed, stems = set(), set()
    for start in range(0, len(words), 2000):
        some = words[start : start + 2000]
        trees = reference.pipeline(("FT.EXPLAIN", "gcide", word, "NOSTOPWORDS") for word in some)
        for word, ours, tree in zip(some, stem_words(some, "english"), trees, strict=True):
            if (theirs := re.search(rb"\+(\w+)", tree)) and theirs[1] != ours:
                changed.add(word)
                stems |= {ours, theirs[1]}
    keys = {b"entry:%d" % n for n, text in enumerate(texts) if not changed.isdisjoint(text)}
    print(f"{len(changed)} of {len(words)} words have another stem, in {len(keys)} documents")
    assert len(keys) < 0.05 * len(texts)
    return Restemmed(stems, keys)


def total(reply):
    return reply[0]


def compare_ranking(both, restemmed, query):
    def best(reply):
        hits = zip(reply[1::3], reply[2::3], reply[3::3], strict=True)
        kept = [hit for hit in hits if hit[0] not in restemmed.keys][:10]
        assert len(kept) == 10 or reply[0] <= 100
        return [reply[0], *kept]

    both(*query, "WITHSCORES", "LIMIT", 0, 100, view=best, tolerance=1e-12)


def compare_intersection(both, restemmed, query):
    """When the reference skips ahead, it forgets all but one of a word's forms.

    So it ranks soundly only without stems, and scores a document soundly only on its own.
    """
    hits = both(*query, view=total)[1::2]
    compare_ranking(both, restemmed, (*query, "VERBATIM"))
    for key in set(hits) - restemmed.keys:
        both(*query, "WITHSCORES", "INKEYS", 1, key, tolerance=1e-12)


def compare_class(both, restemmed, name, queries):
    touched = [query for query in queries if name != "phrase" and restemmed.touches(query[2])]
    print(f"{name}: {len(touched)} of {len(queries)} queries have a word with another stem")
    assert len(touched) <= 0.05 * len(queries)
    for query in queries:
        if query in touched:
            if name == "fuzzy":  # it reaches stems under VERBATIM too
                continue
            query = (*query, "VERBATIM")
        if name in ("prefix", "fuzzy"):
            both(*query, view=total)
        elif name == "sorted":  # beside a range, the reference's scores have a false distance
            both(*query)
        elif name in ("pair", "without"):
            compare_intersection(both, restemmed, query)
        else:
            compare_ranking(both, restemmed, query)


def test_totals_keys_and_scores_equal_the_references(start_cluster, reference, connect):
    cluster = start_cluster(3)
    theirs = connect(reference)
    theirs.pipeline(
        [("FT.CONFIG", "SET", "MAXEXPANSIONS", 10**6), ("FT.CONFIG", "SET", "TIMEOUT", 0)]
    )
    load(cluster.port, GCIDE)
    load(reference.port, GCIDE)
    restemmed = find_restemmed(theirs)

    def compare():
        both = Both(connect(cluster), theirs)
        for name, queries in GCIDE.queries().items():
            compare_class(both, restemmed, name, queries)

    compare()
    cluster.restart(kill=True)
    compare()
