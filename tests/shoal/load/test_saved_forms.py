"""One table, saved in the ways that people save it, gives the same index and the same documents."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import unicodedata
import zipfile

import pytest

ROWS = [
    ["name", "zip", "unit_price", "stock"],
    ["Crème brûlée torch", "01234", "1234.5", "12"],
    ["Señor’s chair", "29001", "19.99", ""],
    ["Köln lamp", "00150", "-5.25", "1500"],
]
DOCUMENTS = {
    f"t:{number}": {name: cell for name, cell in zip(ROWS[0], row, strict=True) if cell}
    for number, row in enumerate(ROWS[1:], 1)
}
CREATE = (
    "FT.CREATE t ON HASH PREFIX 1 t: SCHEMA name TEXT SORTABLE UNF zip TAG SORTABLE UNF "
    "unit_price NUMERIC SORTABLE stock NUMERIC SORTABLE"
)


def table(delimiter=",", end="\n", cell=str):
    return "".join(delimiter.join(map(cell, row)) + end for row in ROWS)


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("table.csv", text)
    return buffer.getvalue()


CLEAN = table()
HEADER, _, BODY = CLEAN.partition("\n")
OBJECTS = list(DOCUMENTS.values())

FORMS = {
    "clean": CLEAN,
    "no final line break": CLEAN.rstrip(),
    "CRLF": table(end="\r\n"),
    "CR": table(end="\r"),
    "UTF-8 with a mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16 with tabs": table("\t", "\r\n").encode("utf-16"),
    "UTF-16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "semicolons and decimal commas": table(";").replace(".", ","),
    "German thousands": table(";")
    .replace(".", ",")
    .replace("1234,", "1.234,")
    .replace("1500", "1.500"),
    "English thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("1500", '"1,500"'),
    "currency": CLEAN.replace("1234.5", "$1234.5")
    .replace("19.99", "$19.99")
    .replace("-5.25", "($5.25)"),
    "bars": table("|"),
    "Excel's separator line": "sep=;\n" + table(";"),
    "Excel's protected codes": CLEAN.replace("01234", '="01234"'),
    "all quoted": table(cell='"{}"'.format),
    "spaces around cells": table(cell=" {} ".format),
    "spaces around quotes": table(cell=' "{}" '.format),
    "a title": "Stock list\n\n" + CLEAN,
    "a title with a comma": "Stock list, March\n" + CLEAN,
    "a padded title": "Stock list,,,\n,,,\n" + CLEAN,
    "empty rows": "\n" + table(end="\n\n,,,\n"),
    "empty rows with spaces around quotes": table(end='\n "" , "" , "" , "" \n'),
    "empty columns": table(end=",,\n"),
    "odd header": " NAME ,Zip,Unit  Price,STOCK\n" + BODY,
    "a repeated header": CLEAN.replace("Köln", f"{HEADER}\nKöln"),
    "NA for missing": CLEAN.replace("19.99,", "19.99,NA"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "a JSON array": json.dumps(OBJECTS, indent=2),
    "JSON Lines": "\n".join(map(json.dumps, OBJECTS)),
    "JSON objects end to end": "\n".join(json.dumps(each, indent=1) for each in OBJECTS),
    "JSON in a wrapper": json.dumps({"items": OBJECTS}),
    "JSON in UTF-16": json.dumps(OBJECTS, ensure_ascii=False).encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_documents(load, form):
    loaded = load(FORMS[form])
    assert loaded.status == 0, loaded.messages
    assert loaded.output.splitlines() == [CREATE, "Loaded 3 documents into t."]
    assert loaded.documents == DOCUMENTS


RUSSIAN = [
    "Москва является столицей и крупнейшим городом страны",
    "Новосибирск расположен на берегах большой реки",
    "Владивосток стоит на берегу океана и известен своими мостами",
]


def test_a_code_page_that_stands_out_is_taken_and_named(load):
    loaded = load("\n".join(["text", *RUSSIAN]).encode("cp1251"))
    assert [loaded.documents[f"t:{n}"]["text"] for n in (1, 2, 3)] == RUSSIAN
    assert "cp1251" in loaded.messages


@pytest.mark.parametrize(
    ("content", "cause", "flags", "first"),
    [
        (
            "name,n\nDvořák,1\n".encode("cp1250"),
            "'Dvořák' in cp1250",
            ["--encoding", "cp1250"],
            {"name": "Dvořák", "n": "1"},
        ),
        ("a;n\nx;1.234\n", "1.234 or 1234", ["--decimal", ","], {"a": "x", "n": "1234"}),
        ('a,n\nx,"1,234"\n', "1234 or 1.234", ["--decimal", "."], {"a": "x", "n": "1234"}),
        ("a;b,c\nx;y,z\n", "cut the lines", ["--delimiter", ";"], {"a": "x", "b_c": "y,z"}),
        ("x,1\ny,2\n", "may be data", ["--columns", "a,n"], {"a": "x", "n": "1"}),
        ("land,2020\nx,2\n", "may be data", ["--header-line", "1"], {"land": "x", "2020": "2"}),
        ('{"n": 1, "rows": [{"a": "x"}]}', "one object", ["--records", "rows"], {"a": "x"}),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(load, content, cause, flags, first):
    refused = load(content)
    assert (refused.status, refused.documents) == (1, {})
    assert cause in refused.messages
    assert flags[0] in refused.messages
    assert load(content, *flags).documents["t:1"] == first


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows of data"),
        ('```json\n[{"a": 1}]\n```', "Markdown code fence"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (b"PAR1\0\0", "Parquet"),
        (bytes(range(4)) * 9 + bytes(99), "not text"),
        ('[{"a": 1},\n{"a" 2}]', "Line 2 is not valid JSON"),
        ('[{"a": 1},', "not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_file_that_cannot_be_read_changes_nothing(load, server, content, cause):
    loaded = load(content)
    assert (loaded.status, loaded.documents, server.call("FT._LIST")) == (1, {}, [])
    assert cause in loaded.messages
