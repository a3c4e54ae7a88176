"""Where FT.SEARCH differs from RediSearch on purpose: the rows of docs/compatibility.md."""

import struct
import unicodedata

import pytest


def keys(wire, query, *options):
    reply = wire("FT.SEARCH", "idx", query, "NOCONTENT", *options)
    assert isinstance(reply, list), reply
    return [key.decode() for key in reply[1:]]


def total(wire, query, *options):
    reply = wire("FT.SEARCH", "idx", query, "LIMIT", 0, 0, *options)
    assert isinstance(reply, list), reply
    return reply[0]


@pytest.fixture
def index(wire):
    """`index("t TEXT", a={"t": "x"})` makes `idx` and its documents."""

    def create(schema, **documents):
        assert wire("FT.CREATE", "idx", "SCHEMA", *schema.split()) == "OK"
        for key, fields in documents.items():
            wire("HSET", key, *(part for pair in fields.items() for part in pair))

    return create


def add_skus(wire):
    wire("FT.CREATE", "idx", "SCHEMA", "t", "TEXT", "g", "TAG")
    wire.pipeline(("HSET", f"d{n}", "t", f"sku{n:03}", "g", f"sku{n:03}") for n in range(300))


def test_expansions_are_complete(wire):
    add_skus(wire)
    assert total(wire, "sku*") == total(wire, "@g:{sku*}") == total(wire, "*ku*") == 300


@pytest.mark.parametrize("query", ["sku*", "@g:{sku*}", "*ku*"])
def test_max_expansions_keeps_the_same_terms_at_any_shard_count_and_warns(
    shoal, single, connect, query
):
    for server in (shoal, single):
        wire = connect(server, 3)
        add_skus(wire)
        wire("FT.CONFIG", "SET", "MAXEXPANSIONS", 20)
        reply = wire("FT.SEARCH", "idx", query, "NOCONTENT", "LIMIT", 0, 100)
        assert [hit["id"] for hit in reply["results"]] == [b"d%d" % n for n in range(20)]
        assert reply["warning"] == ["Max prefix expansions limit was reached"]
        assert wire("FT.SEARCH", "idx", "sku00*")["warning"] == []


def test_scores_ignore_history(wire, index):
    index("t TEXT")
    replies = []
    for _ in range(5):
        wire("HSET", "a", "t", "pear")
        replies.append(wire("FT.SEARCH", "idx", "pear", "WITHSCORES", "NOCONTENT"))
    assert replies == [[1, b"a", b"1"]] * 5


def test_dialect_4_loses_no_hits_and_counts_them_all(wire, index):
    index("n NUMERIC SORTABLE g TAG")
    wire.pipeline(("HSET", n, "n", n, "g", "old" if n < 100 else "new") for n in range(2000))
    options = ("SORTBY", "n", "DESC", "LIMIT", 0, 3, "NOCONTENT", "DIALECT", 4)
    assert wire("FT.SEARCH", "idx", "@g:{old}", *options) == [100, b"99", b"98", b"97"]


@pytest.mark.parametrize("query", ["москва", "Мос*", "@g:{écru}", "%МОСКВО%", "@g:{ÉC*}"])
def test_case_is_folded_in_every_script(wire, index, query):
    index("t TEXT g TAG", a={"t": "Москва", "g": "Écru"})
    assert keys(wire, query) == ["a"]


def test_unicode_forms_are_equal_and_accents_count_unless_folded(wire, index):
    index("t TEXT f TEXT FOLDACCENTS", a={"t": "crème"}, b={"f": "crème"})
    assert keys(wire, unicodedata.normalize("NFD", "crème")) == ["a", "b"]
    assert keys(wire, "creme") == keys(wire, "cre*") == ["b"]


@pytest.mark.parametrize("dialect", [1, 2])
def test_a_phrase_may_hold_stop_words(wire, index, dialect):
    index("t TEXT", a={"t": "bank of mars"})
    assert keys(wire, '"bank of mars"', "DIALECT", dialect) == ["a"]
    assert keys(wire, '"the bank"', "DIALECT", dialect) == ["a"]


def test_a_phrase_stays_in_one_field(wire, index):
    index("title TEXT body TEXT", a={"title": "two three", "body": "four five"})
    assert keys(wire, '"three four"') == []
    assert keys(wire, '"three four"=>{$slop: 5}', "DIALECT", 2) == []
    assert keys(wire, "three four", "SLOP", 0) == keys(wire, "(three four)=>{$slop: 0}") == []
    assert keys(wire, "three four") == ["a"]


def test_a_fields_phrase_is_not_found_in_another_field(wire, index):
    index("a TEXT b TEXT", one={"a": "red old fox", "b": "fox red"})
    assert keys(wire, '@a:"fox red"') == []
    assert keys(wire, '@b:"fox red"') == ["one"]


def test_suffixes_match_words_and_not_stems_with_or_without_a_trie(wire, index):
    index("a TEXT WITHSUFFIXTRIE b TEXT", one={"a": "talk"}, two={"b": "walk"}, no={"b": "walking"})
    assert keys(wire, "@a|b:*alk") == ["one", "two"]


def test_vectors_do_not_count_as_words(wire, index):
    vector = "VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2"
    index(f"t TEXT u {vector} v {vector}", a={"t": "pear", "u": "abcd", "v": "abcd"})
    assert wire("FT.SEARCH", "idx", "pear", "WITHSCORES", "NOCONTENT") == [1, b"a", b"1"]


def test_a_slop_above_zero_spans_fields_as_in_the_reference(both, wire):
    both("FT.CREATE", "idx", "SCHEMA", "title", "TEXT", "body", "TEXT")
    both("HSET", "a", "title", "two three", "body", "four five")
    for query, slop in (
        ("two four", 1),
        ("two five", 1),
        ("two five", 2),
        ("@title:(two four)", 1),
    ):
        both("FT.SEARCH", "idx", query, "SLOP", slop, "NOCONTENT")
    assert keys(wire, "two four", "SLOP", 1) == ["a"]


@pytest.mark.parametrize("dialect", [1, 2])
@pytest.mark.parametrize(
    "tag",
    [
        *("kim@example.org", "0b9e4f4c-5f0c-4a57-9d2e-3f1f1d1c7a10", "2024-05-17T10:00:00+02:00"),
        *("to be or not to be", "Andrew's Top 5", "rock 'n roll", "C++ (advanced)", "US$5", "50%"),
        *("https://example.org/a?b=c#d", "{a", "two  blanks", '12" vinyl', "-x", "C:\\temp"),
    ],
)
def test_a_tag_needs_no_escaping(wire, index, tag, dialect):
    index("g TAG", a={"g": tag}, b={"g": "other"}, c={"g": "kim"})
    assert keys(wire, f"@g:{{{tag}}}", "DIALECT", dialect) == ["a"]
    assert sorted(keys(wire, f"@g:{{ {tag} | other }}", "DIALECT", dialect)) == ["a", "b"]


def test_stars_quotes_and_parameters_keep_their_meaning_in_tags(wire, index):
    index("g TAG", a={"g": "kim@example.org"}, b={"g": "a|b}"}, c={"g": "$x*"})
    options = ("PARAMS", 2, "x", "a|b}", "DIALECT", 2)
    for query in ("kim@*", "*.org", "k*.org", "w'k?m@*'", '"kim@"*', "*@example*"):
        assert keys(wire, f"@g:{{{query}}}", *options) == ["a"]
    for query in ("$x", '"a|b}"', "a\\|b\\}"):
        assert keys(wire, f"@g:{{{query}}}", *options) == ["b"]
    for query in ('"$x*"', "\\$x\\*"):
        assert keys(wire, f"@g:{{{query}}}", *options) == ["c"]


def test_a_case_sensitive_tag_of_several_words_keeps_its_case(wire, index):
    index("g TAG CASESENSITIVE", a={"g": "New York"}, b={"g": "new york"})
    assert keys(wire, "@g:{New York}") == ["a"]


def test_one_bad_value_skips_its_field_alone(shoal, connect, index):
    index("t TEXT n NUMERIC", a={"t": "lamp", "n": ""})
    wire = connect(shoal, 3)
    assert wire("FT.SEARCH", "idx", "lamp")["total_results"] == 1
    assert wire("FT.SEARCH", "idx", "@n:[-inf inf]")["total_results"] == 0
    info = wire("FT.INFO", "idx")
    assert info["hash_indexing_failures"] == 1
    assert info["Index Errors"]["last indexing error key"] == b"a"
    assert [each["Index Errors"]["indexing failures"] for each in info["field statistics"]] == [
        0,
        1,
    ]


def test_one_bad_value_skips_the_document_on_request(wire, index):
    assert wire("FT.CONFIG", "SET", "ON_INVALID_FIELD", "skip-document") == "OK"
    index("t TEXT n NUMERIC", a={"t": "lamp", "n": ""})
    assert keys(wire, "lamp") == []


def test_equal_scores_are_ordered_by_distance(wire, index):
    documents = {str(n): {"v": struct.pack("<f", n)} for n in range(30)}
    index("v VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2", **documents)
    found = keys(wire, "*=>[KNN 20 @v $b]", "PARAMS", 2, "b", struct.pack("<f", 29), "DIALECT", 2)
    assert found == [str(n) for n in range(29, 19, -1)]


def test_json_is_highlighted_beside_a_path_outside_the_schema(wire):
    wire("FT.CREATE", "idx", "ON", "JSON", "SCHEMA", "$.t", "AS", "t", "TEXT")
    wire("JSON.SET", "a", "$", '{"t": "red lamp", "price": 5}')
    reply = wire("FT.SEARCH", "idx", "lamp", "RETURN", 2, "t", "$.price", "HIGHLIGHT")
    assert reply == [1, b"a", [b"t", b"red <b>lamp</b>", b"$.price", b"5"]]


def test_the_defaults_never_return_part_of_an_answer(wire):
    assert wire("FT.CONFIG", "GET", "TIMEOUT") == [["TIMEOUT", b"10000"]]
    assert wire("FT.CONFIG", "GET", "ON_TIMEOUT") == [["ON_TIMEOUT", b"fail"]]


def test_a_pattern_scores_as_one_term(wire, index):
    index(
        "t TEXT NOSTEM u TEXT NOSTEM",
        a={"t": "cart carp", "u": "x x"},
        b={"t": "cart"},
        c={"t": "z"},
    )
    wire("HSET", "b", "u", "x")
    for scorer in ("TFIDF", "BM25STD"):
        options = ("WITHSCORES", "NOCONTENT", "SCORER", scorer, "VERBATIM")
        assert wire("FT.SEARCH", "idx", "car*", *options) == wire("FT.SEARCH", "idx", "x", *options)


def test_sortby_may_be_repeated(wire, index):
    rows = {"a": ("x", 1), "b": ("y", 2), "c": ("x", 3), "d": ("y", 0)}
    index("g TAG n NUMERIC", **{key: {"g": g, "n": n} for key, (g, n) in rows.items()})
    assert keys(wire, "*", "SORTBY", "g", "SORTBY", "n", "DESC") == ["c", "a", "b", "d"]
    assert keys(wire, "*", "SORTBY", "g", "DESC", "SORTBY", "n") == ["d", "b", "a", "c"]


@pytest.mark.parametrize(
    ("query", "dialect", "expected"),
    [
        ("@g:{x} | @g:{y}", 1, ["a", "b"]),
        ("@g:{x} | blue", 1, ["a", "b"]),
        ("red | green | @g:{y}", 2, ["a", "b"]),
        ("red -information", 1, []),
        ("blue -information", 2, ["b"]),
        ("@n:[.25 .75]", 1, ["a"]),
        ("@n:[$above 9]", 2, ["b"]),
        ('"red $5"', 2, ["a"]),
        ('@t:("users\\.ada")', 2, ["b"]),
        ('"information red"=>{$slop: 1; $inorder: false}', 2, ["a"]),
        ("(jon)=>{$phonetic: false} | (jon jon)=>{$phonetic: false}", 2, []),
        ('@g:{y} @t:""', 2, []),
    ],
)
def test_queries_that_the_reference_misreads(wire, index, query, dialect, expected):
    index(
        "t TEXT PHONETIC dm:en INDEXEMPTY g TAG n NUMERIC",
        a={"t": "red 5 information john", "g": "x", "n": 0.5},
        b={"t": "blue users\\.ada", "g": "y", "n": 5},
    )
    assert sorted(keys(wire, query, "DIALECT", dialect, "PARAMS", 2, "above", "(0.5")) == expected


def test_a_knn_filter_needs_no_parentheses(wire, index):
    vector = struct.pack("<f", 1)
    schema = "t TEXT v VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2"
    index(schema, a={"t": "red lamp", "v": vector}, b={"t": "red", "v": vector})
    assert keys(wire, "red lamp=>[KNN 5 @v $b]", "PARAMS", 2, "b", vector, "DIALECT", 2) == ["a"]


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("EXPANDER nope", "No such expander nope"),
        ("WITHCURSOR", "Unknown argument `WITHCURSOR` at position 1 for <main>"),
        ("LOAD 1 t", "Unknown argument `LOAD` at position 1 for <main>"),
        ("WITHRAWIDS", "Unknown argument `WITHRAWIDS` at position 1 for <main>"),
        ("HIGHLIGHT HIGHLIGHT", "HIGHLIGHT can be given only once: list its fields after FIELDS"),
        ("SUMMARIZE SUMMARIZE", "SUMMARIZE can be given only once: list its fields after FIELDS"),
    ],
)
def test_options_that_would_be_ignored_are_refused(wire, index, options, error):
    index("t TEXT")
    assert wire("FT.SEARCH", "idx", "x", *options.split()) == error
