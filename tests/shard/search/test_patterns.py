import re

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
    near = {word for word in words if Levenshtein.distance(word, text) <= distance}
    assert found(words, Pattern.FUZZY, text, distance=distance) == near


@given(WORDS, st.text(LETTERS + "**?", max_size=5))
def test_wildcards_match_as_a_regular_expression_does(words, text):
    expression = re.compile(text.replace("*", ".*").replace("?", "."))
    assert found(words, Pattern.WILDCARD, text) == set(filter(expression.fullmatch, words))


@given(WORDS, st.text(LETTERS, max_size=2), st.text(LETTERS, max_size=3))
def test_a_prefix_stops_at_its_last_term(words, text, last):
    kept = {word for word in words if word.startswith(text) and word <= last}
    assert found(words, Pattern.PREFIX, text, last_term=WORD + last.encode()) == kept
