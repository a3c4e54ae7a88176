"""Text becomes the words, stems and codes that the docs promise."""

import subprocess
import sys
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.analysis import (
    LANGUAGES,
    fold,
    phonetic_code,
    separate_chinese,
    split_words,
    stem_words,
    use_chinese_dictionary,
)
from common.schema import TextOptions


def words(text, language=None, **options):
    found = split_words(text.encode(), TextOptions(**options), language)
    return [word.text.decode() for word in found]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("hello, world!", ["hello", "world"]),
        ("it's a test", ["it", "s", "a", "test"]),
        ("price: $100", ["price", "100"]),
        ("foo-bar.baz...bag", ["foo", "bar", "baz", "bag"]),
        (r"hello\-world hello-world", ["hello-world", "hello", "world"]),
        ("hello_world", ["hello_world"]),
        ("one\ntwo\x00three\x7ffour", ["one", "two", "three", "four"]),
        ("c:\\\\ end\\", ["c", "\\", "end"]),
        ("wait…what 😀x", ["wait…what", "😀x"]),
    ],
)
def test_punctuation_and_blanks_split_words(text, expected):
    assert words(text) == expected


def test_custom_punctuation_replaces_the_default_but_not_blanks():
    assert words("c++ a-b,c]d", punctuation=b",]") == ["c++", "a-b", "c", "d"]


@pytest.mark.parametrize(
    ("one", "other"),
    [("Москва", "москва"), ("STRASSE", "Straße"), ("ΟΔΟΣ", "οδος"), ("İzmir", "izmir")],
)
def test_case_folds_in_any_script(one, other):
    assert fold(one.encode()) == fold(other.encode())


def test_accents_fold_only_on_request_and_only_where_they_are_accents():
    assert words("Crème") == ["crème"]
    folded = words("Crème Łódź Œuvre άλφα ёлка мой हिंदी", fold_accents=True)
    assert folded == ["creme", "lodz", "oeuvre", "αλφα", "елка", "мой", "हिंदी"]


@given(st.text(), st.booleans())
def test_folding_ignores_the_unicode_form_and_is_stable(text, accents):
    folded = fold(text.encode(), accents)
    assert fold(unicodedata.normalize("NFD", text).encode(), accents) == folded
    assert fold(folded, accents) == folded


@pytest.mark.parametrize("language", sorted(LANGUAGES))
def test_bytes_that_are_not_utf8_are_left_alone(language):
    assert fold(b"\xffAB\xc8") == b"\xffab\xc8"
    assert stem_words([b"\xffrunning\xc8"], language) == [b"\xffrunning\xc8"]


def test_phonetic_codes_are_the_references(reference, connect):
    wire = connect(reference)
    wire("FT.CREATE", "i", "SCHEMA", "t", "TEXT", "NOSTEM", "PHONETIC", "dm:en")
    names = b"jon john joan smith smyth schmidt knight night nite philip filip caesar cesar thumb"
    names += b" tom internet international xavier javier wright rite ghost czerny cherny"
    for name in names.split():
        wire("HSET", name, "t", name)
    for name in names.split():
        found = wire("FT.SEARCH", "i", name, "NOCONTENT", "LIMIT", 0, 100)[1:]
        assert set(found) == {n for n in names.split() if phonetic_code(n) == phonetic_code(name)}


def test_chinese_is_cut_into_dictionary_words():
    text = "Redis支持主从同步。école a\\-b，T恤"
    assert words(text, "chinese") == ["redis", "支持", "主从", "同步", "école", "a-b", "t恤"]


@given(st.text("中国人民银行。，a1 \\-é"))
def test_separated_chinese_has_the_same_words(text):
    assert words(separate_chinese(text.encode()).decode()) == words(text, "chinese")


def test_a_user_dictionary_adds_words_and_changes_the_digest(tmp_path):
    (tmp_path / "words.txt").write_text("云杉搜\n\n蓝鲸库 500 n\n")
    program = (
        "import pathlib, sys; from common.analysis import *;"
        "use_chinese_dictionary(pathlib.Path(sys.argv[1]));"
        "print(bool(dictionary_digest()), separate_chinese('云杉搜和蓝鲸库'.encode()).decode())"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path / "words.txt"])
    assert printed.decode().split() == ["True", "云杉搜", "和", "蓝鲸库"]
    assert "云杉搜" not in words("云杉搜和蓝鲸库", "chinese")


def test_a_bad_dictionary_line_is_named(tmp_path):
    (tmp_path / "words.txt").write_text("\n云杉 many\n")
    with pytest.raises(ValueError, match=r"words\.txt, line 2"):
        use_chinese_dictionary(tmp_path / "words.txt")
