"""Finds a file's character encoding.

A byte-order mark, UTF-16's zero bytes and valid UTF-8 all show themselves. A code page does not, so
one is taken only if its reading stands out, and the user is told.
"""

import codecs
import io
import re
from itertools import islice
from typing import IO

from shoal.load.records import LoadError, Note, quoted
from shoal.load.source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # it starts with UTF-16's mark, so it comes first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1258), 874, 932, 949, 950)]
_CODE_PAGES += ["gb18030", "cp850", "mac_roman"]
_WESTERN_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",
    "äöüßé",
    "áéíñóúüºª",
    "áâãàçéêíóôõúºª",
    "àèéìòù",
    "åäöæøé",
)
_WESTERN_SIGNS = "€£¥¢°±×÷§©®™•·«»¿¡½¼¾²³µ‘’“”„–—…\xa0"
_MISPLACED_SIGN = re.compile(r"[^\W\d][^\w\0-\x7f’–—…·\xa0][^\W\d]|[£¥][^\W\d]|[²³¼½¾][^\W\d]")
_LINES_TO_JUDGE = 2000
_CLEAR_LEAD = 0.1  # in charset-normalizer's coherence, which runs from 0 to 1

# A byte that does not decode becomes a lone surrogate, which fails only the row that holds it.
codecs.register_error("shoal-mark", lambda error: ("\udcff", error.end))


def decoded(stream: IO[bytes], encoding: str) -> IO[str]:
    """Lines end in \\n, however they were saved, and a byte-order mark is dropped."""
    is_utf8 = codecs.lookup(encoding).name == "utf-8"
    return io.TextIOWrapper(stream, "utf-8-sig" if is_utf8 else encoding, "shoal-mark")


def detect_encoding(source: Source, note: Note) -> str:
    start = source.survey().read(4096)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 16:
        if min(even, odd) > max(even, odd) / 4:
            raise LoadError("The file is not text. If it is, name its encoding with --encoding.")
        return "utf-16-le" if odd > even else "utf-16-be"
    numbered = ((n, line) for n, line in enumerate(source.survey(), 1) if not line.isascii())
    lines = dict(islice(numbered, _LINES_TO_JUDGE))
    invalid = [number for number, line in lines.items() if not _is_utf8(line)]
    if 2 * len(invalid) <= len(lines):
        return "utf-8"
    return _code_page(b"".join(lines.values()), invalid[0], lines[invalid[0]], note)


def _is_utf8(line: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(line)  # a pipe's survey may end mid-letter
    except UnicodeDecodeError:
        return False
    return True


def _code_page(sample: bytes, number: int, line: bytes, note: Note) -> str:
    words = re.findall(rb"[^\s,;\"]*[\x80-\xff][^\s,;\"]*", line)

    def reading(encoding: str) -> str:
        return quoted(words[0].decode(encoding, "replace"))

    candidates = ["cp1252"] if _is_western(sample.decode("cp1252", "replace")) else _likely(sample)
    if len(candidates) == 1:
        note(
            f"The file is not UTF-8. Reading it as {candidates[0]}, in which line {number} has "
            f"{reading(candidates[0])}. If that is wrong, give --encoding."
        )
        return candidates[0]
    readings = {reading(name): name for name in reversed(candidates or _CODE_PAGES[:3])}
    choices = ", ".join(f"{text} in {name}" for text, name in list(readings.items())[::-1][:5])
    raise LoadError(
        f"The file is not UTF-8, and its code page is unclear: line {number} has {choices}. "
        "Name the right one with --encoding."
    )


def _is_western(text: str) -> bool:
    """Whether the words could be of Western European languages, each word of one language."""
    words = {word for word in re.findall(r"[^\0-@\[-`{-\x7f]+", text) if not word.isascii()}

    def fits(word: str) -> bool:
        accented = [c for c in word.lower() if not c.isascii() and c not in _WESTERN_SIGNS]
        return (
            len(accented) <= max(2, len(word) / 2)
            and not _MISPLACED_SIGN.search(word)
            and any(set(accented) <= set(alphabet) for alphabet in _WESTERN_ALPHABETS)
        )

    return sum(map(fits, words)) >= 0.95 * len(words)


def _likely(sample: bytes) -> list[str]:
    """The code pages whose readings make sense. Just one, if it is far ahead of the others."""
    import charset_normalizer  # slow to import, and most files are UTF-8

    matches = list(charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES))
    if not matches:
        return []
    best, *others = matches
    rivals = [match for match in others if match.coherence > best.coherence - _CLEAR_LEAD]
    if not rivals and best.coherence < _CLEAR_LEAD:
        return [best.encoding, "cp1252"]
    return [match.encoding for match in (best, *rivals)]
