"""valkey-search's text options and syntax, which the reference lacks."""

import shlex

import pytest


def matching(wire, definition, documents, query, dialect=2):
    """The documents that match. Each is a text for the field `t`, or a mapping."""
    assert wire("FT.CREATE", "idx", *shlex.split(definition)) == "OK"
    for number, document in enumerate(documents):
        fields = document if isinstance(document, dict) else {"t": document}
        wire("HSET", number, *(part for pair in fields.items() for part in pair))
    reply = wire("FT.SEARCH", "idx", query, "NOCONTENT", "DIALECT", dialect)
    assert isinstance(reply, list), reply
    return [documents[number] for number in sorted(map(int, reply[1:]))]


TEXTS = ["a b c", "c a b", "a x b", "b x a", "a x x b", "axb c", "a bb", "fred", "freda", "quiz"]


@pytest.mark.parametrize("dialect", [1, 2])
@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("fred", ["fred"]),
        ("fred*", ["fred", "freda"]),
        ("q*", ["quiz"]),
        ("*z", ["quiz"]),
        ("a*b", ["axb c"]),
        ("*r*d*", ["fred", "freda"]),
        ("%frod%", ["fred"]),
        ("%%frod%%", ["fred", "freda"]),
        ('"a b"', ["a b c", "c a b"]),
        ('"a %bb%"', ["a b c", "c a b", "a bb"]),
        ('"a*b c"', ["axb c"]),
        ('"a b c"', ["a b c"]),
        ('"a b c" => [$inorder:false]', ["a b c", "c a b"]),
        ('"a b" => [$slop:1]', ["a b c", "c a b", "a x b"]),
        ('"a b" => [$inorder:false, $slop:1]', ["a b c", "c a b", "a x b", "b x a"]),
        ('"a b" => {$inorder:false; $slop:1}', ["a b c", "c a b", "a x b", "b x a"]),
    ],
)
def test_terms_patterns_and_phrases(wire, query, expected, dialect):
    wire("FT.CONFIG", "SET", "MINPREFIX", 1)
    assert matching(wire, "NOSTOPWORDS SCHEMA t TEXT", TEXTS, query, dialect) == expected


@pytest.mark.parametrize("definition", ["{} SCHEMA t TEXT", "SCHEMA t TEXT {} n NUMERIC"])
@pytest.mark.parametrize(
    ("option", "documents", "query", "expected"),
    [
        ("PUNCTUATION ,.!?", ["c# b/c", "c, b"], "c#", ["c# b/c"]),
        ("PUNCTUATION ,.!?", ["x b/c", "x b c"], '"x b/c"', ["x b/c"]),
        ("PUNCTUATION ,.!?", ["wi-fi", "wi fi"], "wi\\-fi", ["wi-fi"]),
        ("PUNCTUATION ,.!?", ["my wi-fi", "my wi fi"], '"my wi-fi"', ["my wi-fi"]),
        ("PUNCTUATION _", ["snake_case", "snake"], "snake_case", ["snake_case"]),
        ("PUNCTUATION _", ["snake_case", "snake"], "case", ["snake_case"]),
        ("NOSTOPWORDS", ["the who", "who"], "the who", ["the who"]),
        ("STOPWORDS 0", ["to be", "be to"], '"to be"', ["to be"]),
        ("STOPWORDS 1 Who", ["the who", "who"], "the who", ["the who"]),
        ("MINSTEMSIZE 6", ["jump", "jumps", "jumping"], "jump", ["jump", "jumping"]),
        ("MINSTEMSIZE 6", ["jump", "jumps", "jumping"], "jumps", ["jumps"]),
        ("MINSTEMSIZE 2", ["ups", "up"], "up", ["ups", "up"]),
        ("NOSTEM", ["jump", "jumps"], "jump", ["jump"]),
        ("LANGUAGE none", ["jump", "jumps"], "jumps", ["jumps"]),
        ("LANGUAGE french", ["cheval", "chevaux"], "chevaux", ["cheval", "chevaux"]),
        ("LANGUAGE chinese", ["我们热爱和平", "世界"], "热爱和平", ["我们热爱和平"]),
        ("LANGUAGE chinese", ["我们热爱和平", "和平热爱"], '"热爱和平"', ["我们热爱和平"]),
        ("WITHSUFFIXTRIE", ["lamp", "clam"], "*amp", ["lamp"]),
        ("NOSUFFIXTRIE", ["lamp", "clam"], "*amp", ["lamp"]),
        ("WITHOFFSETS", ["x y", "y x"], '"x y"', ["x y"]),
        ("FOLDACCENTS", ["crème", "creme", "cream"], "CRÉME", ["crème", "creme"]),
    ],
)
def test_an_option_holds_for_an_index_or_a_field(
    wire, definition, option, documents, query, expected
):
    assert matching(wire, definition.format(option), documents, query) == expected


MIXED = "SCHEMA t TEXT own TEXT PUNCTUATION , NOSTOPWORDS LANGUAGE french"


@pytest.mark.parametrize(
    ("query", "matches", "others"),
    [
        ("b/c", [{"t": "c b"}, {"own": "b/c"}], [{"own": "c b"}]),
        ('"bank of mars"', [{"t": "bank mars"}, {"own": "bank of mars"}], [{"own": "bank mars"}]),
        ("the", [{"own": "the"}], [{"t": "the"}]),
        ("@t:(the bank)", [{"t": "bank"}], [{"own": "the bank"}]),
        ("chevaux", [{"own": "cheval"}, {"t": "chevaux"}], [{"t": "cheval"}]),
        ("jumping", [{"t": "jumps"}], [{"own": "jump"}]),
    ],
)
def test_each_field_reads_the_query_its_own_way(wire, query, matches, others):
    assert matching(wire, MIXED, matches + others, query) == matches


def test_nostem_on_an_index_also_keeps_stems_out_of_queries(wire):
    assert matching(wire, "NOSTEM SCHEMA t TEXT", ["jump", "jumps"], "jumps") == ["jumps"]


def test_a_phrase_needs_a_field_with_offsets(wire):
    documents = [{"t": "x y"}, {"bare": "y x"}]
    assert matching(wire, "SCHEMA t TEXT bare TEXT NOOFFSETS", documents, '"x y"') == documents[:1]
    reply = wire("FT.SEARCH", "idx", '@bare:"x y"')
    assert reply == "A phrase cannot be matched in a field that has NOOFFSETS"


def test_a_field_may_have_offsets_in_an_index_without_them(wire):
    definition = "NOOFFSETS SCHEMA t TEXT WITHOFFSETS"
    assert matching(wire, definition, ["x y", "y x"], '"x y"') == ["x y"]


def test_info_shows_the_options(shoal, connect):
    wire = connect(shoal, 3)
    wire("FT.CREATE", "idx", *MIXED.split(), "MINSTEMSIZE", 5, "FOLDACCENTS", "NOOFFSETS")
    assert wire("FT.INFO", "idx")["attributes"][1] == {
        "identifier": "own",
        "attribute": "own",
        "type": "TEXT",
        "WEIGHT": 1.0,
        "PUNCTUATION": b",",
        "STOPWORDS": [],
        "LANGUAGE": "french",
        "MINSTEMSIZE": 5,
        "flags": ["FOLDACCENTS", "NOOFFSETS"],
    }
