"""One spelling for words that differ only in case, Unicode form or, on request, accents.

Bytes that are not UTF-8 pass through unchanged.
"""

import re
from unicodedata import normalize

from common.schema import Field

# Only Latin and Greek letters lose their marks: in other scripts a mark makes another letter (й).
_ACCENTS = re.compile("(?<=[a-zß-ɏα-ω])[\u0300-\u036f]+|(?<=е)\u0308")
# Letters that readers take for accented ones, but that Unicode does not decompose.
_PLAIN_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "þ": "th", "ð": "d", "đ": "d", "ħ": "h", "ı": "i", "ł": "l", "ø": "o"}
)


def fold(word: bytes, accents: bool = False) -> bytes:
    """Full case folding, in composed form (NFC). `accents` also removes diacritics."""
    if word.isascii():
        return word.lower()
    text = normalize("NFD", normalize("NFD", word.decode(errors="surrogateescape")).casefold())
    # Unicode folds the Turkish İ to an i with a second dot, which no one would type.
    text = text.replace("i\u0307", "i")
    if accents:
        text = _ACCENTS.sub("", text).translate(_PLAIN_LETTERS)
    return normalize("NFC", text).encode(errors="surrogateescape")


def compose(text: bytes) -> bytes:
    """The composed form (NFC), in its original case."""
    if text.isascii():
        return text
    return normalize("NFC", text.decode(errors="surrogateescape")).encode(errors="surrogateescape")


def sort_form(value: bytes, field: Field) -> bytes:
    """What SORTBY compares. Only a SORTABLE field is normalised, as in RediSearch."""
    if not field.sortable or field.unnormalized or field.case_sensitive:
        return value
    return fold(value, field.text.fold_accents)
