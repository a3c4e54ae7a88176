import json

import pytest
from click.testing import CliRunner

from scripts.servers.process import free_port
from shoal.commands.search import command
from tests.support.cli import run_shoal


@pytest.fixture
def search(shoal, wire):
    wire("FT.CREATE", "books", "SCHEMA", "title", "TEXT", "year", "NUMERIC", "SORTABLE")
    wire("HSET", "b:1", "title", "The white whale", "year", "1851", "cover", b"\xff\xd8")
    wire("HSET", "b:2", "title", "[red]Whales \x1b[2J" + " and more" * 50, "year", "1990")
    return lambda *arguments: CliRunner().invoke(command, ["--url", shoal.url, *arguments])


def test_the_table_marks_matches_and_shows_stored_text_as_text(search):
    header, _, first, second, count = search(
        "books", "whale", "--sort-by", "year"
    ).stdout.splitlines()
    assert header.split() == ["key", "score", "title", "year"]
    assert first.split()[2:] == ["The", "white", "*whale*", "1851"]
    assert "[red]*Whales*  [2J and more" in second
    assert second.split()[-2].endswith("…")
    assert count == "2 of 2 hits"


def test_paging_order_and_fields_are_passed_on(search):
    flags = ["--sort-by", "year", "--desc", "--offset", "1", "--limit", "1", "--fields", "cover"]
    assert search("books", "*", *flags).stdout.splitlines()[2].split()[::2] == ["b:1", "(2"]


def test_json_holds_whole_documents(search):
    found = json.loads(search("books", "white", "--json").stdout)
    (hit,) = found["hits"]
    assert (found["total"], hit["key"]) == (1, "b:1")
    assert hit["fields"] == {
        "title": "The white whale",
        "year": "1851",
        "cover": {"base64": "/9g="},
    }


def test_json_documents_are_shown_both_ways(search, wire):
    wire("FT.CREATE", "j", "ON", "JSON", "SCHEMA", "$.a.b", "AS", "b", "TEXT")
    wire("JSON.SET", "d", "$", '{"a":{"b":"red pear"}}')
    assert "red *pear*" in search("j", "pear").stdout
    (hit,) = json.loads(search("j", "pear", "--json").stdout)["hits"]
    assert hit["document"] == {"a": {"b": "red pear"}}


def test_errors_take_one_line_and_never_show_a_password(search):
    closed = f"redis://:hunter2@127.0.0.1:{free_port()}"
    for arguments, cause in [
        (["books", "(white"], "Syntax error"),
        (["nope", "white"], "Unknown index name"),
        (["books", "white", "--url", closed], "Cannot connect to redis://127.0.0.1"),
        (["books", "white", "--url", "localhost"], "URL is not valid"),
    ]:
        result = search(*arguments)
        (line,) = result.stderr.splitlines()
        assert result.exit_code == 1
        assert cause in line
        assert "hunter2" not in line


def test_a_terminal_that_lacks_a_character_shows_a_question_mark(shoal, wire):
    wire.pipeline([("FT.CREATE", "towns", "SCHEMA", "name", "TEXT"), ("HSET", "t", "name", "Köln")])
    ended = run_shoal("search", "towns", "*", "--url", shoal.url, env={"PYTHONIOENCODING": "ascii"})
    assert (ended.returncode, "K?ln" in ended.stdout) == (0, True)
