"""The shipped examples in a real cluster, and extensions that go wrong."""

from pathlib import Path

import pytest

from common.extensions import ExtensionError, Registry, load_extensions
from scripts.servers.cluster import LocalCluster
from tests.support.wire import ErrorReply, Wire

EXAMPLES = Path(__file__).parents[3] / "examples"
FAULTY = """
def register(registry):
    registry.add_scorer("raises", lambda hits: 1 / 0)
    registry.add_scorer("short", lambda hits: [])
    registry.add_expander("numbers", lambda token: [1])
    registry.add_scorer("tfidf2", lambda hits: (
        hits.idf @ hits.frequencies * hits.document_scores / hits.max_frequencies / hits.slops
    ))
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    (folder / "faulty.py").write_text(FAULTY)
    (folder / "words.txt").write_text("云杉搜\n")
    args = ["--chinese-dictionary", folder / "words.txt"]
    for path in (*EXAMPLES.glob("*.py"), folder / "faulty.py"):
        args += ["--extension", path]
    cluster = LocalCluster(folder / "data", 2, list(map(str, args)))
    try:
        with Wire(cluster.port) as wire:
            wire(
                "FT.CREATE", "i", "PAYLOAD_FIELD", "p", "LANGUAGE_FIELD", "l", "SCHEMA", "t", "TEXT"
            )
            wire("HSET", "a", "t", "new york report")
            wire("HSET", "b", "t", "york is new report report", "p", "staff")
            wire("HSET", "c", "t", "nyc report", "p", "board")
            wire("HSET", "d", "t", "screen")
            wire("HSET", "e", "t", "television")
            wire("HSET", "f", "t", "云杉搜很快", "l", "chinese")
            yield wire
    finally:
        cluster.kill()


def search(wire, *args):
    return wire("FT.SEARCH", "i", *args, "NOCONTENT")


def test_the_example_expander_adds_phrases_and_weighted_words(extended):
    assert search(extended, "nyc") == [1, b"c"]
    assert sorted(search(extended, "NYC", "EXPANDER", "abbreviations")[1:]) == [b"a", b"c"]
    assert search(extended, "tv", "EXPANDER", "abbreviations") == [2, b"e", b"d"]


def test_the_example_scorer_ranks_and_filters(extended):
    assert search(extended, "report", "SCORER", "audience") == [1, b"a"]
    assert search(extended, "report", "SCORER", "audience", "PAYLOAD", "staff") == [2, b"b", b"a"]


def test_a_scorer_is_given_enough_to_rebuild_tfidf(extended):
    for query in ("report", "york report", "new|nyc"):
        expected = search(extended, query, "WITHSCORES")
        assert search(extended, query, "WITHSCORES", "SCORER", "tfidf2") == expected


def test_the_chinese_dictionary_reaches_documents_and_queries(extended):
    assert search(extended, "云杉搜", "LANGUAGE", "chinese") == [1, b"f"]
    assert search(extended, "云杉", "LANGUAGE", "chinese") == [0]


@pytest.mark.parametrize(
    ("option", "name", "cause"),
    [
        ("SCORER", "raises", "ZeroDivisionError"),
        ("SCORER", "short", "scores, got the shape"),
        ("EXPANDER", "numbers", "expected str or Expansion"),
    ],
)
def test_a_faulty_extension_fails_only_its_own_query(extended, option, name, cause):
    error = search(extended, "report", option, name)
    assert isinstance(error, ErrorReply)
    assert name.upper() in error
    assert cause in error
    assert search(extended, "report")[0] == 3


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("", "has no attribute 'register'"),
        ("def register(r): r.add_scorer('bm25', len)", "the name bm25 is taken"),
        ("def register(r): r.add_expander('a b', len)", "is not a name"),
    ],
)
def test_a_module_that_cannot_register_is_named(tmp_path, source, cause):
    (tmp_path / "bad.py").write_text(source)
    with pytest.raises(ExtensionError, match=rf"bad\.py: .*{cause}"):
        load_extensions([str(tmp_path / "bad.py")], Registry())
