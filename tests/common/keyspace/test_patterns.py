from hypothesis import given, settings
from hypothesis import strategies as st

from common.keyspace.patterns import glob_matcher
from tests.support.wire import Wire

KEYS = [b"a", b"b", b"ab", b"ba", b"abb", b"a*", b"[", b"]", b"^", b"-", b"\\", b"a\nb", b"\xff"]


def test_generated_patterns_match_what_the_reference_matches(reference):
    with Wire(reference.port) as wire:
        wire.pipeline(("SET", key, "") for key in KEYS)

        @settings(max_examples=500)
        @given(st.text("ab*?[]^-\\", max_size=6).map(str.encode))
        def check(pattern):
            expected = sorted(wire("KEYS", pattern))
            assert sorted(filter(glob_matcher(pattern), KEYS)) == expected

        check()


def test_many_stars_do_not_backtrack_without_end():
    assert not glob_matcher(b"a*" * 100 + b"b")(b"a" * 10_000)
