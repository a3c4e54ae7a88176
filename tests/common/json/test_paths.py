import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.errors import CommandError
from common.json import selection
from common.json.documents import nests_too_deeply, serialize
from common.json.path_parser import is_json_path, parse_path
from common.json.selection import select
from tests.support.wire import ErrorReply, Wire

NAMES = st.sampled_from(["a", "b", "a-b", "1"])
SCALARS = st.sampled_from([None, True, False, 0, 1, 2, 1.0, 2.5, "a", "ab", "1", "[{"])
DOCUMENTS = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(NAMES, inner, max_size=4),
    max_leaves=20,
)
TERMS = SCALARS.map(json.dumps) | st.sampled_from(["@", "@.a", "@.b", "@[0]", "@.*", "$.a", "@a"])
OPERATORS = st.sampled_from(["==", "!=", "<", "<=", ">", ">=", " =~ "])
CONDITIONS = st.recursive(
    TERMS | st.tuples(TERMS, OPERATORS, TERMS).map("".join),
    lambda inner: st.builds("({} {} {})".format, inner, st.sampled_from(["&&", "||"]), inner),
    max_leaves=3,
)
BRACKETS = CONDITIONS.map("?{}".format) | st.sampled_from(
    ["*", "0", "-1", "-9", "1,0", "1:", ":-1", "::2", "'a'", '"b","a"']
)
STEPS = st.builds(
    "{}{}".format, st.sampled_from([".", ".."]), NAMES | st.just("*") | BRACKETS.map("[{}]".format)
) | BRACKETS.map("[{}]".format)
PATHS = st.lists(STEPS, max_size=3).map(lambda steps: "$" + "".join(steps))


def matches(path, document):
    return select(parse_path(path.encode()), document)


def test_generated_paths_match_what_the_reference_matches(reference):
    with Wire(reference.port) as wire:

        @settings(max_examples=300)
        @given(DOCUMENTS, st.lists(PATHS, min_size=5, max_size=5))
        def check(document, paths):
            wire("JSON.SET", "k", "$", json.dumps(document))
            for path in paths:
                assert serialize(matches(path, document)) == wire("JSON.GET", "k", path)

        check()


FAULTY = r"""$. $.. $...a $[ $[] $.a] $.@t $[0, $[0]a $[?( a. $[?(@.a== $[?(@.a==1 $[?(!@.a)]
    $[?(@.a==b)] $["\n"] $[1,"a"]"""


@pytest.mark.parametrize("path", [*FAULTY.split(), "", "$.a b"])
def test_a_faulty_path_gets_the_references_error(reference, connect, path):
    wire = connect(reference)
    wire("JSON.SET", "k", "$", "{}")
    with pytest.raises(CommandError) as raised:
        parse_path(path.encode())
    assert ErrorReply(raised.value) == wire("JSON.GET", "k", path)


def test_names_need_no_quotes_outside_ascii_and_filters_understand_escapes():
    assert matches("$.größe", {"größe": 1}) == [1]
    assert matches(r'$[?(@ =~ "^\\d+$")]', ["12", "1a"]) == ["12"]
    assert matches(r'$[?(@ == "a\"b")]', ['a"b']) == ['a"b']


def test_only_a_sound_path_from_the_root_suits_a_schema():
    verdicts = [is_json_path(path) for path in (b"$", b"$..a[*]", b"a", b".a", b"$[", b"$.\xff")]
    assert verdicts == [True, True, False, False, False, False]


def test_a_path_that_multiplies_its_matches_is_stopped(monkeypatch):
    monkeypatch.setattr(selection, "MAX_VISITS", 1000)
    with pytest.raises(CommandError, match="visits more than"):
        matches("$" + "..*" * 8, json.loads("[" * 40 + "]" * 40))


def depth(value):
    children = value.values() if isinstance(value, dict) else value
    return 1 + max(map(depth, children), default=0) if isinstance(value, dict | list) else 0


@given(DOCUMENTS, st.integers(1, 5))
def test_nesting_is_measured_from_the_text(document, limit):
    assert nests_too_deeply(serialize(document), limit) == (depth(document) >= limit)
