"""Runs each page's ```redis blocks in order, on an empty cluster.

A line that starts with `> ` is a command, and the lines after it are its reply as redis-cli prints
it. `...` in a reply stands for anything. A command that shows no reply must not fail.
"""

import re

import pytest

from common.resp import NULL_ARRAY, Status
from coordinator.front.inline import split_inline
from shoal.client import Client, wait_until_indexed
from tests.docs.pages import PAGES, blocks
from tests.support.wire import ErrorReply

ESCAPES = dict(zip(b'\\"\n\r\t\a\b', (f"\\{letter}" for letter in '\\"nrtab'), strict=True))


def examples(page):
    """(line number, command, reply's lines) for each command."""
    found = []
    for block in blocks(page, "redis"):
        assert block.content.startswith("> "), f"{page}:{block.map[0] + 2} is not a command"
        for number, line in enumerate(block.content.splitlines(), block.map[0] + 2):
            if line.startswith("> "):
                found.append((number, line[2:], []))
            elif line.strip():
                found[-1][2].append(line.rstrip())
    return found


def printed(reply):
    """The lines that redis-cli shows on a terminal."""
    if reply is None or reply is NULL_ARRAY:
        return ["(nil)"]
    if isinstance(reply, ErrorReply):
        return [f"(error) {reply}"]
    if isinstance(reply, Status):
        return [reply]
    if isinstance(reply, int):
        return [f"(integer) {reply}"]
    if isinstance(reply, bytes):
        text = (ESCAPES.get(b) or (chr(b) if 32 <= b < 127 else f"\\x{b:02x}") for b in reply)
        return [f'"{"".join(text)}"']
    width = len(f"{len(reply)}) ")
    return [
        ("" if position else f"{number}) ").rjust(width) + line
        for number, item in enumerate(reply, 1)
        for position, line in enumerate(printed(item))
    ] or ["(empty array)"]


def matches(shown, actual):
    """A page may print a letter where redis-cli prints the escapes of its bytes."""

    def escaped(lines):
        return "\n".join(map(str.rstrip, lines)).encode().decode("ascii", "backslashreplace")

    pattern = ".*".join(map(re.escape, re.split(r"\s*\.\.\.\s*", escaped(shown))))
    return re.fullmatch(pattern, escaped(actual), re.DOTALL) is not None


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "redis")])
def test_examples_give_the_replies_that_they_show(page, shoal, wire):
    wrong = []
    for number, line, shown in examples(page):
        words = split_inline(line.encode())
        assert words, f"{page}:{number} has unbalanced quotes"
        reply = wire(*words)
        if not matches(shown, printed(reply)) if shown else isinstance(reply, ErrorReply):
            wrong.append("\n".join([f"{page}:{number}: {line}", *printed(reply)]))
        if words[0].upper() in (b"FT.CREATE", b"FT.ALTER", b"FT.SYNUPDATE") and reply == "OK":
            with Client(shoal.url) as client:  # a reader waits too, by taking a moment to type
                wait_until_indexed(client, words[1])
    assert not wrong, "These gave another reply:\n\n" + "\n\n".join(wrong)


def test_a_reply_matches_only_what_redis_cli_would_print():
    lines = printed([1, [b'\xc3\xa9"', None], []])
    assert lines == ["1) (integer) 1", '2) 1) "\\xc3\\xa9\\""', "   2) (nil)", "3) (empty array)"]
    assert matches(["1) (integer) ...", '2) 1) "é\\""', "..."], lines)
    assert not matches(lines[:-1], lines)
    assert not matches(["1) (integer) 2", "..."], lines)
