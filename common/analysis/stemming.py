"""The languages, and their Snowball stemmers."""

import threading
from collections.abc import Sequence
from typing import Any
from unicodedata import unidata_version

import Stemmer

from common.analysis.chinese import CHINESE

_STEMMED = frozenset(Stemmer.algorithms())
LANGUAGES: frozenset[str] = _STEMMED | {CHINESE, "none"}

# An index built under another version is rebuilt. Raise the first number whenever a change in this
# package gives some text other terms.
ANALYSER_VERSION = f"1 snowball-{Stemmer.version()} unicode-{unidata_version}"

# A stemmer keeps its work in itself, so threads cannot share one.
_stemmers = threading.local()


def language_named(name: bytes) -> str | None:
    """The member of LANGUAGES that a client means, in any case, or None."""
    language = name.lower().decode(errors="replace")
    return language if language in LANGUAGES else None


def stem_words(words: Sequence[bytes], language: str) -> list[bytes]:
    """The stem of each folded word. A word with no other stem comes back as it is."""
    if language not in _STEMMED:
        return list(words)
    stemmer = getattr(_stemmers, language, None)
    if stemmer is None:
        stemmer = Stemmer.Stemmer(language, maxCacheSize=0)
        setattr(_stemmers, language, stemmer)
    try:
        stems: list[bytes] = stemmer.stemWords(words)
    except UnicodeError:
        stems = [_stem_if_text(stemmer, word) for word in words]
    # A stemmer may strip a word that is nothing but suffixes.
    return stems if all(stems) else [stem or word for stem, word in zip(stems, words, strict=True)]


def _stem_if_text(stemmer: Any, word: bytes) -> bytes:
    try:
        stem: bytes = stemmer.stemWord(word)
    except UnicodeError:
        return word
    return stem
