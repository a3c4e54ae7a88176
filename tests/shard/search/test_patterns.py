import re
from itertools import product

from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein

from common.generated.query_pb2 import Pattern
from common.terms import WORD
from shard.search.vocabulary import live_terms
from tests.support.segments import rows_of, segment_of, snapshot_of

# Two of these share their first byte, and they take from one byte to four.
LETTERS = "bcdéèж🐟"
WORDS = st.sets(st.text(LETTERS, min_size=1, max_size=5), min_size=1, max_size=150)


def found(words, kind, text, **options):
    segment = segment_of(rows_of([{b"body": " ".join(words).encode()}]))
    pattern = Pattern(kind=kind, namespace=WORD, text=text.encode(), **options)
    return {term.decode() for term, _ in live_terms(snapshot_of(segment), pattern)}


@given(WORDS, st.text(LETTERS, max_size=5), st.integers(1, 3))
def test_fuzzy_terms_are_those_within_the_edit_distance(words, text, distance):
    def within(one, other):
        return Levenshtein.distance(one, other) <= distance

    def overruns(word):
        return within(word[:-1], text) and any(within(word, text[:n]) for n in range(len(text)))

    near = {word for word in words if within(word, text) or overruns(word)}
    assert found(words, Pattern.FUZZY, text, distance=distance) == near


def test_fuzzy_words_and_corrections_are_the_references_among_all_short_words(both):
    words = ["".join(word) for size in range(1, 6) for word in product("wxyz", repeat=size)]
    both.load([("FT.CREATE", "idx", "SCHEMA", "t", "TEXT", "NOSTEM")])
    both.load([("FT.DICTADD", "listed", *words[1::3])])
    both.load(("HSET", word, "t", word) for word in words[::3])
    both("FT.CONFIG", "SET", "MAXEXPANSIONS", 10_000)

    def offered(reply):
        if both.protocol == 3:
            return [sorted(min(each) for each in near) for near in reply["results"].values()]
        return [sorted(word for _, word in near) for _, _, near in reply]

    for text, distance in product(("wx", "wxy", "wxyz", "wxxy", "zyxwz"), (1, 2, 3)):
        fuzzy = "%" * distance + text + "%" * distance
        both("FT.SEARCH", "idx", fuzzy, "NOCONTENT", "SCORER", "DOCSCORE", "LIMIT", 0, 1000)
        options = ("DISTANCE", distance, "TERMS", "INCLUDE", "listed")
        both("FT.SPELLCHECK", "idx", text, *options, view=offered)


@given(WORDS, st.text(LETTERS + "**?", max_size=5))
def test_wildcards_match_as_a_regular_expression_does(words, text):
    expression = re.compile(text.replace("*", ".*").replace("?", "."))
    assert found(words, Pattern.WILDCARD, text) == set(filter(expression.fullmatch, words))


@given(WORDS, st.text(LETTERS, max_size=2), st.text(LETTERS, max_size=3))
def test_a_prefix_stops_at_its_last_term(words, text, last):
    kept = {word for word in words if word.startswith(text) and word <= last}
    assert found(words, Pattern.PREFIX, text, last_term=WORD + last.encode()) == kept
