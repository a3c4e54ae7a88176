"""FT.SUGADD, FT.SUGGET, FT.SUGDEL and FT.SUGLEN."""

import random

from rapidfuzz.distance import Levenshtein

from tests.support.scripts import compare_each
from tests.support.waiting import wait_until
from tests.support.wire import ErrorReply

SCRIPT = """
FT.SUGADD s hello 1
FT.SUGADD s Hello 2
FT.SUGADD s help 3 PAYLOAD p
FT.SUGADD s "hello world" 1 INCR
FT.SUGADD s "hello world" 1.1 incr payload x
FT.SUGADD s "lcd tv" 0.9
FT.SUGADD s Éclair 1
FT.SUGADD s below -1
FT.SUGADD s "" 1
FT.SUGADD s zero 0
FT.SUGADD s a x
FT.SUGADD s a nan
FT.SUGADD s a 1 foo
FT.SUGADD s a 1 PAYLOAD
FT.SUGGET s lc
FT.SUGGET s he WITHSCORES WITHPAYLOADS
FT.SUGGET s HELLO WITHSCORES
FT.SUGGET s éc WITHSCORES
FT.SUGGET s hell FUZZY WITHSCORES
FT.SUGGET s hallo FUZZY WITHSCORES
FT.SUGGET s x FUZZY WITHSCORES MAX 20
FT.SUGGET s "" WITHSCORES MAX 20
FT.SUGGET s he MAX 0
FT.SUGGET s he MAX x
FT.SUGGET s he MAX
FT.SUGGET s he foo
FT.SUGGET s qq
FT.SUGGET none he
FT.SUGADD s help 4
FT.SUGGET s help WITHPAYLOADS
FT.SUGDEL s HELLO
FT.SUGDEL s hello
FT.SUGDEL s hello
FT.SUGDEL none hello
FT.SUGLEN s
FT.SUGLEN none
TYPE s
SET k v
FT.SUGADD k a 1
FT.SUGGET k a
FT.SUGDEL k a
FT.SUGLEN k
GET s
DBSIZE
"""


def random_words(seed, count):
    rng = random.Random(seed)
    made = ("".join(rng.choices("abcdeé ", k=rng.randint(1, 9))) for _ in range(count))
    return list(dict.fromkeys(made))


def fill(wire, key, words):
    wire.pipeline([("FT.SUGADD", key, word, 1) for word in words])


def everything(wire, key):
    return sorted(text.decode() for text in wire("FT.SUGGET", key, "", "MAX", 10**6))


def test_replies_are_the_references(both):
    compare_each(both, SCRIPT)


def test_completions_across_many_pages_are_the_references(both):
    rng = random.Random(1)
    words = random_words(1, 1500)
    both.load(("FT.SUGADD", "s", word, rng.uniform(1, 100)) for word in words)
    for word in rng.sample(words, 60):
        prefix = word[: rng.randint(1, 6)]
        # Below a double's precision: the scores are equal, though their last digits may not be.
        both("FT.SUGGET", "s", prefix, "WITHSCORES", "MAX", 2000, unordered=2, tolerance=1e-18)


def test_fuzzy_completion_finds_every_entry_that_starts_within_one_edit(wire):
    words = random_words(4, 1000)
    fill(wire, "s", words)
    for prefix in random_words(5, 60):
        sizes = range(len(prefix) - 1, len(prefix) + 2)
        near = [w for w in words if min(Levenshtein.distance(prefix, w[:n]) for n in sizes) <= 1]
        found = wire("FT.SUGGET", "s", prefix, "FUZZY", "MAX", 2000)
        assert sorted(text.decode() for text in found) == sorted(near)


def test_pages_split_and_empty_without_losing_an_entry(wire):
    words = random_words(2, 3000)
    fill(wire, "s", words)
    gone = [word for word in words if "a" < word < "e"]
    assert set(wire.pipeline([("FT.SUGDEL", "s", word) for word in gone])) == {1}
    assert everything(wire, "s") == sorted(set(words) - set(gone))
    fill(wire, "s", gone)
    assert everything(wire, "s") == sorted(words)
    assert wire("FT.SUGLEN", "s") == len(words)


def test_a_dictionary_is_one_key(wire):
    words = random_words(3, 800)
    fill(wire, "a}b", words)
    assert (wire("KEYS", "*"), wire("DBSIZE")) == ([b"a}b"], 1)
    assert wire("COPY", "a}b", "copy") == 1
    assert wire("RENAME", "a}b", "moved") == "OK"
    assert everything(wire, "copy") == everything(wire, "moved") == sorted(words)
    wire("DEL", "copy")
    wire("PEXPIRE", "moved", 1)
    wait_until(lambda: wire("FT.SUGLEN", "moved") == 0)
    for key in ("a}b", "copy", "moved"):
        assert wire("FT.SUGADD", key, "fresh", 1) == 1
        assert everything(wire, key) == ["fresh"]


def test_long_and_astral_entries_come_back_whole_and_other_bytes_are_refused(wire):
    for text in ("😀 face", "x" * 100_000):
        wire("FT.SUGADD", "s", text, 1, "PAYLOAD", b"\xff\0")
        assert wire("FT.SUGGET", "s", text[:200], "WITHPAYLOADS") == [text.encode(), b"\xff\0"]
    assert wire("FT.SUGADD", "s", b"\xff", 1) == ErrorReply("ERR A suggestion must be valid UTF-8")


def test_trim_drops_entries_far_below_the_best(wire):
    """The reference is not asked: TRIM damages its memory, and it crashes some commands later."""
    wire.pipeline([("FT.SUGADD", "s", *each) for each in [("ab", 50), ("ac", 6), ("ad", 4)]])
    assert wire("FT.SUGGET", "s", "a", "TRIM") == [b"ab", b"ac"]
