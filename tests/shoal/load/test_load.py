import csv
import gzip
import io
import json
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoal.client import as_map
from shoal.load import json_records, source
from shoal.load.tables import Layout
from tests.support.cli import run_shoal
from tests.support.datasets import flights


def schema(loaded):
    return loaded.output.splitlines()[0].partition(" SCHEMA ")[2]


def test_a_dry_run_prints_the_schema_and_writes_nothing(load, server):
    rows = (
        f'Book number {n},B-{n},{"novel" if n % 2 else "verse"},"a,{n % 2}",{n}' for n in range(9)
    )
    loaded = load("title,code,kind,pair,pages\n" + "\n".join(rows), "--dry-run")
    assert schema(loaded) == (
        "title TEXT SORTABLE UNF code TAG SORTABLE UNF kind TAG SORTABLE UNF "
        "pair TAG SEPARATOR '|' SORTABLE UNF pages NUMERIC SORTABLE"
    )
    assert (loaded.documents, server.call("FT._LIST")) == ({}, [])


@pytest.mark.parametrize("code", ["00042", "+4930123456", "12345678901234567890"])
def test_one_code_anywhere_keeps_a_column_as_text(load, code):
    loaded = load("id\n" + "1\n" * 3000 + code, "--dry-run")
    assert schema(loaded) == "id TAG SORTABLE UNF"


def test_numbers_in_quotes_in_nested_json_are_pointed_out(load):
    loaded = load('{"item": {"price": "12.5", "zip": "08001"}}\n' * 2, "--dry-run")
    assert loaded.messages.splitlines() == [
        "item_price is TAG, as its numbers are in quotes. Ranges need them without."
    ]


def test_types_can_be_set(load, server):
    flags = ["--type", "ID=tag", "--type", "at=GEO", "--type", "x=none"]
    loaded = load('id,at,x\n7,"2.35,48.85",y\n', *flags)
    assert schema(loaded) == "id TAG SORTABLE UNF at GEO"
    assert server.call("FT.SEARCH", "t", "@id:{7} @at:[2.35 48.85 1 km]")[0] == 1
    assert "the fields are id" in load("id\n1\n", "--dry-run", "--type", "no=TAG").messages


def test_bad_rows_are_reported_by_line_and_the_rest_load(load):
    lines = [b"a,b", b'"two\nlines",ok', b"short", b"x,y,z", b'"open,q', b"\xc3\xa9,\xc3\xa9"]
    loaded = load(b"\n".join([*lines, b"\xff,bad", b"last,\xc3\xa9"]))
    assert loaded.status == 1
    assert [document["a"] for _, document in sorted(loaded.documents.items())] == [
        "two\nlines",
        "é",
        "last",
    ]
    reported = [line.partition(" is not loaded: ") for line in loaded.messages.splitlines()[:4]]
    assert [(line, reason.split()[1]) for line, _, reason in reported] == [
        ("Line 4", "cell,"),
        ("Line 5", "cells,"),
        ("Line 6", "quote"),
        ("Line 8", "has"),
    ]


def test_a_word_among_numbers_is_stored_and_reported(load):
    loaded = load("n\n" + "1\n" * 20 + "many\n")
    assert (loaded.status, schema(loaded)) == (1, "n NUMERIC SORTABLE")
    assert loaded.documents["t:21"] == {"n": "many"}
    assert "Line 22: n is 'many'" in loaded.messages


def test_na_is_missing_only_where_the_file_shows_that(load):
    assert load("word\nNA\nother\n").documents["t:1"] == {"word": "NA"}


def test_na_stays_among_country_codes(load):
    loaded = load("land,tail,n\nNA,NA,NA\nFR,N14228,2\n")
    assert loaded.documents["t:1"] == {"land": "NA"}
    assert "missing value in tail, n" in loaded.messages


def test_missing_values_can_be_named(load):
    assert load("a,n\nNA,-999\nx,2\n", "--missing", "-999").documents["t:1"] == {"a": "NA"}


def test_choices_that_could_surprise_are_told(load):
    messages = load("item,cost,size,size\na,$1,1,x\nb,$2,big,y\nTotal,$3,2,z\n").messages
    assert "cost is stored as plain numbers, without $" in messages
    assert "size is not NUMERIC, as it has 'big'" in messages
    assert "so it is size_4" in messages
    assert "Line 4 starts with 'Total'" in messages


def test_a_key_column_names_rows_and_no_row_overwrites_another(load):
    loaded = load("Book ID,n\n007,1\n,2\n007,3\n", "--key", "book id", "--prefix", "b/")
    assert loaded.documents == {"b/007": {"book_id": "007", "n": "1"}}
    assert "Line 3 is not loaded: it has no book id" in loaded.messages
    assert "Line 4 is not loaded: an earlier row has the key '007'" in loaded.messages
    assert "the columns are a" in load("a\nx\n", "--key", "nope").messages


def test_loading_a_key_again_replaces_its_columns(load):
    load("id,a,b\nk,x,y\n", "--key", "id")
    assert load("id,a,b\nk,z,\n", "--key", "id").documents == {"t:k": {"id": "k", "a": "z"}}


def test_a_second_file_without_a_key_is_added_to_the_first(load):
    load("a\nfirst\n")
    assert load("a\nsecond\n").documents == {"t:1": {"a": "first"}, "t:2": {"a": "second"}}


def test_an_existing_index_gives_the_prefix_the_spelling_and_the_types(load, server):
    server.call("FT.CREATE", "t", "PREFIX", 1, "item:", "SCHEMA", "Price", "NUMERIC", "v", "TAG")
    loaded = load("price;v\n1,5;2,5\n")
    assert loaded.output == "Loaded 1 document into t.\n"
    assert loaded.documents == {"item:1": {"Price": "1.5", "v": "2,5"}}
    assert "none of the file's columns" in load("other\nx\n").messages
    assert "would not see" in load("v\nx\n", "--prefix", "else:").messages
    assert "is nested" in load('{"v": {"w": 1}}').messages


def test_a_row_that_the_server_refuses_is_reported(load, server):
    server.call("SET", "t:b", "taken")
    server.call("FT.CREATE", "t", "PREFIX", 1, "t:", "SCHEMA", "id", "TAG")
    result = run_shoal(
        "load", "-", "--index", "t", "--key", "id", "--url", server.url, input="id\na\nb\n"
    )
    assert result.returncode == 1
    assert "Line 3 is not loaded: the server refused it: WRONGTYPE" in result.stderr
    assert server.call("GET", "t:b") == b"taken"


def test_nested_json_becomes_searchable_documents(load, server):
    records = [
        {
            "id": 7,
            "who": {"Full name": "Ada King"},
            "tags": ["a", "b"],
            "lines": [{"n": 2}],
            "x": 1,
        },
        {"id": 8, "who": {"Full name": "Alan Kay"}, "tags": [], "lines": [{"n": 5}], "x": "one"},
    ]
    loaded = load(
        "\n".join([json.dumps(records[0]), "{broken", "[1]", json.dumps(records[1])]), "--key", "id"
    )
    assert loaded.documents == {"t:7": records[0], "t:8": records[1]}
    assert "x holds numbers and strings" in loaded.messages
    assert "Line 2 is not loaded: not valid JSON" in loaded.messages
    assert "Line 3 is not loaded: '[1]' is not a JSON object" in loaded.messages
    query = "@who_full_name:ada @tags:{b} @lines_n:[2 2]"
    assert server.call("FT.SEARCH", "t", query, "NOCONTENT") == [1, b"t:7"]


def test_a_long_array_of_numbers_is_a_vector(load):
    loaded = load(json.dumps({"v": [0.5] * 64}), "--dry-run")
    assert schema(loaded) == "'$.v' AS v VECTOR FLAT 6 TYPE FLOAT32 DIM 64 DISTANCE_METRIC COSINE"


def test_a_compressed_pipe_longer_than_its_survey_loads_whole(server):
    filler = "x" * 20_000
    count = source.PIPE_SURVEY_BYTES // len(filler) + 50
    text = json.dumps([{"n": n, "filler": filler} for n in range(count)])
    flags = ["--index", "t", "--type", "filler=NONE", "--url", server.url]
    result = run_shoal("load", "-", *flags, input=gzip.compress(text.encode(), 1), text=False)
    assert result.returncode == 0, result.stderr
    assert server.call("FT.SEARCH", "t", "@n:[0 +inf]", "LIMIT", 0, 0) == [count]


@given(
    st.lists(
        st.lists(
            st.text('ab,;"\n', min_size=1).filter(lambda s: s == s.strip()), min_size=2, max_size=2
        )
    )
)
def test_what_a_csv_writer_wrote_is_read_back(rows):
    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows([["x", "y"], *rows])
    file.seek(0)
    assert [list(r.values.values()) for r in Layout(",", 1, ("x", "y")).records(file)] == rows


class Trickle(io.StringIO):
    def read(self, size):
        return super().read(3)


VALUES = st.recursive(
    st.none() | st.booleans() | st.text() | st.floats(allow_nan=False), st.lists, max_leaves=4
)


@given(
    st.lists(st.dictionaries(st.text(), VALUES, max_size=3), max_size=3), st.sampled_from([None, 1])
)
def test_json_is_read_back_wherever_the_chunks_end(objects, indent):
    text = json.dumps({"count": 1.5e-7, "rows": objects, "next": 12345}, indent=indent)
    records = json_records.read_values(Trickle(text), "rows")
    assert [json.loads(record.text) for record in records] == objects


@pytest.mark.long
def test_the_flights_load_with_no_flags_and_aggregate_correctly(server):
    result = run_shoal(
        "load", flights.csv_file(), "--index", "f", "--url", server.url, timeout=1500
    )
    assert result.returncode == 0, result.stderr
    steps = (
        "GROUPBY 1 @carrier REDUCE COUNT 0 AS n REDUCE AVG 1 @arr_delay AS delay "
        "REDUCE COUNT_DISTINCT 1 @tailnum AS planes"
    )
    found = defaultdict(list)
    for row in map(as_map, server.call("FT.AGGREGATE", "f", "*", *steps.split())[1:]):
        found[row[b"carrier"]] += [float(row[name]) for name in (b"n", b"delay", b"planes")]
    table = flights.columns()
    assert found.keys() == set(table["carrier"].tolist())
    for carrier, figures in found.items():
        rows = table["carrier"] == carrier
        planes = len(set(table["tailnum"][rows].tolist()) - {b""})
        assert figures == pytest.approx([rows.sum(), np.nanmean(table["arr_delay"][rows]), planes])
