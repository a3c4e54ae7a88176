"""HIGHLIGHT and SUMMARIZE."""

import json
import random

import pytest

SCHEMA = "t TEXT b TEXT g TAG n NUMERIC plain TEXT NOSTEM off TEXT NOINDEX ph TEXT PHONETIC dm:en"
DOCUMENT = {
    "t": "The quick   brown fox, running; jumps over the lazy dog. Foxes run",
    "b": "a  fox and a  boy  asleep here now",
    "g": "fox a b c d e f",
    "n": "12345",
    "plain": "running foxes fox",
    "off": "fox here too",
    "ph": "John Smith",
    "other": "not  in the schema: fox one two three four",
}


def fields(reply):
    """The first hit's fields, whose order RediSearch does not fix."""
    if isinstance(reply, dict):
        return reply["results"][0]["extra_attributes"]
    return dict(zip(reply[2][::2], reply[2][1::2], strict=True))


def test_the_words_that_made_the_match_are_marked_as_in_the_reference(both):
    both("FT.CREATE", "i", "SCHEMA", *SCHEMA.split())
    both("FT.SYNUPDATE", "i", "young", "boy", "child")
    both("HSET", "d", *(each for pair in DOCUMENT.items() for each in pair))
    queries = ["fox", "@t:foxes", "run", '"brown fox"', "jon", "child", "qu* %dig% *azy", "*"]
    queries += ["quick | (brown zebra)", 'quick | "dog brown"', "quick | @b:brown", "@n:[1 +inf]"]
    queries += ["quick ~brown -zebra", "quick -(brown zebra)", "quick | (brown @n:[1 2])"]
    for query in queries:
        for clauses in ("HIGHLIGHT", "SUMMARIZE LEN 2", "SUMMARIZE HIGHLIGHT TAGS [ ] SORTBY n"):
            both("FT.SEARCH", "i", query, *clauses.split(), view=fields)
    for clauses in (
        "VERBATIM HIGHLIGHT",
        "HIGHLIGHT FIELDS 1 t",
        "HIGHLIGHT SUMMARIZE FIELDS 1 b LEN 2",
        "SUMMARIZE FIELDS 1 b HIGHLIGHT FIELDS 1 t",
        "RETURN 1 plain SUMMARIZE FIELDS 1 b HIGHLIGHT FIELDS 1 t",
        "RETURN 2 b t HIGHLIGHT SUMMARIZE FIELDS 1 t LEN 2 SEPARATOR |",
        "RETURN 3 g n off SUMMARIZE LEN 1 FRAGS 1",
        "RETURN 2 t ph SUMMARIZE FRAGS 0",
    ):
        both("FT.SEARCH", "i", "fox", *clauses.split(), view=fields)


def test_random_summaries_are_the_references(both):
    rng = random.Random(both.protocol)
    words = ["aa", "bbb", "cccc", "eeeeeeeeee", "the", "of"] * 6 + ["X1", "Y22", "Z333"]
    gaps = [" "] * 8 + ["  ", ", ", ". ", "-", "\t"]
    writes = [("FT.CREATE", "i", "SCHEMA", "t", "TEXT", "id", "TEXT")]
    writes += [("HSET", f"other{n}", "id", "z333" if n else "y22") for n in range(150)]
    for number in range(40):
        size = rng.choice([1, 5, 20, 60, 100])
        text = "".join(rng.choice(words) + rng.choice(gaps) for _ in range(size))
        writes.append(("HSET", f"d{number}", "id", f"id{number}", "t", text))
    both.load(writes)
    for number in list(range(40)) * 3:
        clauses = ["SUMMARIZE", "LEN", rng.choice([0, 1, 3, 8, 20]), "FRAGS", rng.randint(1, 4)]
        clauses += rng.choice([[], ["HIGHLIGHT"]])
        query = f"id{number} ~(x1|y22|z333)"
        both("FT.SEARCH", "i", query, "RETURN", 1, "t", *clauses, view=fields)


@pytest.mark.parametrize(
    ("field", "text", "query", "expected"),
    [
        ("", "fox Foxes fog", "fo*", "[fox] [Foxes] [fog]"),
        ("", r"well\-fed dog", r"well\-fed", r"[well\-fed] dog"),
        ("", "В МОСКВЕ\nснег", "москве", "В [МОСКВЕ]\nснег"),
        ("", "a[b ab axb", "w'a?b'", "a[b ab [axb]"),
        ("FOLDACCENTS", "Cre\u0300me fraîche", "creme", "[Cre\u0300me] fraîche"),
    ],
)
def test_whole_words_are_marked_however_they_were_spelt(wire, field, text, query, expected):
    wire("FT.CREATE", "i", "SCHEMA", "t", "AS", "alias", "TEXT", *field.split())
    wire("HSET", "d", "t", text)
    search = ("FT.SEARCH", "i", query, "HIGHLIGHT", "TAGS", "[", "]", "DIALECT", 2)
    assert fields(wire(*search)) == {b"t": expected.encode()}
    assert fields(wire(*search, "RETURN", 3, "alias", "AS", "x")) == {b"x": expected.encode()}


def test_a_summary_never_cuts_a_character(wire):
    wire("FT.CREATE", "i", "LANGUAGE", "chinese", "SCHEMA", "t", "TEXT")
    wire(
        "HSET", "d", "t", "数据可以从主服务器向任意数量的从服务器上同步", "u", "数据可以从主服务器"
    )
    found = fields(wire("FT.SEARCH", "i", "任意", "SUMMARIZE", "LEN", 4, "HIGHLIGHT"))
    assert found[b"t"].decode() == "服务器向<b>任意</b>数量的从... "
    assert fields(wire("FT.SEARCH", "i", "任意", "SUMMARIZE"))[b"u"].decode() == "数"


def test_json_text_is_marked_and_other_paths_are_returned_as_they_are(wire):
    wire("FT.CREATE", "i", "ON", "JSON", "SCHEMA", "$.t[*]", "AS", "t", "TEXT")
    wire("JSON.SET", "d", "$", json.dumps({"t": ['"red" fox', "fox den"], "u": "a fox"}))
    search = ("FT.SEARCH", "i", "fox", "RETURN", 2, "t", "$.u", "HIGHLIGHT")
    assert fields(wire(*search)) == {b"t": b'"red" <b>fox</b>', b"$.u": b"a fox"}
    every = json.loads(fields(wire(*search, "DIALECT", 3))[b"t"])
    assert every == ['"red" <b>fox</b>', "<b>fox</b> den"]
