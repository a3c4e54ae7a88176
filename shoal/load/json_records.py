"""Reads JSON objects one at a time: from JSON Lines, from an array, or one after another."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

from shoal.load.records import LoadError, Problem, Record, field_name, quoted

WHOLE_FILE = "."
_LOOKS_LIKE_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[\]{"]|[-\d.]+\s*,))')
_COMMENTS = re.compile(r"\A(?:\s*(?:#|//).*\n)+")
_SPACE = re.compile(r"\s*")
_CHUNK = 1 << 16
_LARGEST_VALUE = 1 << 28


class Number(str):
    """A JSON number with its digits as they were written."""


_DECODER = json.JSONDecoder(parse_int=Number, parse_float=Number, parse_constant=lambda _: None)


def detect_json(start: str) -> str | None:
    """The format of a text that starts so, or None if it is not JSON."""
    start = _COMMENTS.sub("", start)  # they are not JSON, and will be reported as that
    if not _LOOKS_LIKE_JSON.match(start):
        return None
    lines = [line.rstrip() for line in start.split("\n") if line.strip()]
    one_a_line = len(lines) > 1 and lines[1].startswith("{") and lines[0].lstrip() != "{"
    return "jsonl" if one_a_line and lines[0].lstrip().startswith("{") else "json"


def read_lines(lines: Iterable[str]) -> Iterator[Record | Problem]:
    for number, line in enumerate(lines, 1):
        # Files that were joined end to end have a byte-order mark at each seam.
        if text := line.strip().removeprefix("\ufeff").removesuffix(","):
            try:
                yield _record(number, _DECODER.decode(text), text)
            except json.JSONDecodeError as error:
                yield Problem(number, f"not valid JSON at column {error.colno}: {error.msg}")
            except RecursionError:
                yield Problem(number, "nested too deeply")


def read_values(file: IO[str], member: str | None) -> Iterator[Record | Problem]:
    """`member` names the array that holds the records, if the file is an object around them."""
    scanner = _Scanner(file)
    if member not in (None, WHOLE_FILE):
        yield from _member(scanner, member)
    while first := scanner.peek():
        yield from _array(scanner) if first == "[" else [_record(*scanner.value())]


def wrapping_member(records: Iterator[Record | Problem]) -> str | None:
    """The member that holds the records, if the file is one object around an array of them."""
    only = next(records, None)
    if not isinstance(only, Record) or next(records, None):
        return None
    arrays = [
        name
        for name, value in only.values.items()
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value)
    ]
    if arrays and len(only.values) > 1:
        raise LoadError(
            f"The file is one object, with an array of objects in {quoted(arrays[0])}. Give "
            f"--records {quoted(arrays[0])} to load those, or --records . to load it whole."
        )
    return arrays[0] if arrays else None


def is_nested(record: Record) -> bool:
    return any(isinstance(value, dict | list) for value in record.values.values())


def as_row(record: Record) -> Record | Problem:
    """A flat object as the row that a table would give."""
    if is_nested(record):
        return Problem(record.line, "it is nested, and the index is of hashes")
    cells = {field_name(name) or name: _cell(value) for name, value in record.values.items()}
    if len(cells) < len(record.values):
        return Problem(record.line, "two of its names differ only in case or punctuation")
    return Record(record.line, cells)


def _cell(value: str | bool | None) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return (value or "").strip()


def _record(line: int, value: Any, text: str) -> Record | Problem:
    if isinstance(value, dict):
        return Record(line, value, text)
    return Problem(line, f"{quoted(text)} is not a JSON object")


def _array(scanner: "_Scanner") -> Iterator[Record | Problem]:
    scanner.expect("[")
    while scanner.peek() != "]":
        yield _record(*scanner.value())
        if scanner.peek() != "]":
            scanner.expect(",")
    scanner.expect("]")


def _member(scanner: "_Scanner", member: str | None) -> Iterator[Record | Problem]:
    found = False
    scanner.expect("{")
    while scanner.peek() != "}":
        _, name, _ = scanner.value()
        scanner.expect(":")
        if name == member:
            found = True
            yield from _array(scanner)
        else:
            scanner.value()
        if scanner.peek() != "}":
            scanner.expect(",")
    scanner.expect("}")
    if not found:
        raise LoadError(f"The file's object has no member {member!r}, which --records names.")


class _Scanner:
    """Steps through JSON text of any length, holding little more than one value."""

    def __init__(self, file: IO[str]) -> None:
        self._file = file
        self._text = ""
        self._position = 0
        self._line = 1

    def peek(self) -> str:
        """The next character that is not a space, or "" at the end."""
        while True:
            space = _SPACE.match(self._text, self._position)
            self._advance(space.end() if space else self._position)
            if self._position < len(self._text) or not self._read_more():
                return self._text[self._position : self._position + 1]

    def expect(self, character: str) -> None:
        if (found := self.peek()) != character:
            instead = quoted(found) if found else "the end of the file"
            raise LoadError(f"Line {self._line} is not valid JSON: {instead}, not {character!r}.")
        self._position += 1

    def value(self) -> tuple[int, Any, str]:
        """The next value, with its line and its text."""
        self.peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._position)
            except json.JSONDecodeError as error:
                line = self._line + self._text.count("\n", self._position, error.pos)
                # A value that the buffer cuts short fails at its end, or where its string began.
                cut = error.pos > len(self._text) - 16 or error.msg.startswith("Unterminated")
                if not cut or len(self._text) > _LARGEST_VALUE or not self._read_more():
                    raise LoadError(f"Line {line} is not valid JSON: {error.msg}.") from None
            except RecursionError:
                raise LoadError(f"The value on line {self._line} is nested too deeply.") from None
            else:
                # A number near the end of the buffer may go on in the next chunk.
                if end < len(self._text) - 2 or not self._read_more():
                    found = (self._line, value, self._text[self._position : end])
                    self._advance(end)
                    return found

    def _advance(self, position: int) -> None:
        self._line += self._text.count("\n", self._position, position)
        self._position = position

    def _read_more(self) -> bool:
        more = self._file.read(max(_CHUNK, len(self._text) - self._position))
        if more:
            self._text, self._position = self._text[self._position :] + more, 0
        return bool(more)
