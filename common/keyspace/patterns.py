"""Redis's glob patterns: `*`, `?`, `[a-c]`, `[^a]` and `\\` to escape."""

import re
from collections.abc import Callable

# As in Redis, a closing bracket after a hyphen ends a range, and not the class.
_TOKEN = re.compile(rb"\[(\^?)((?:\\.|[^\]](?:-.)?)*+)\]?|\\.|\*+|.", re.DOTALL)
_CLASS_ITEM = re.compile(rb"\\(.)|(.)(?:-(.))?", re.DOTALL)


def glob_matcher(pattern: bytes) -> Callable[[bytes], object]:
    runs = [bytearray()]
    for token in _TOKEN.finditer(pattern):
        if token[0].startswith(b"*"):
            runs.append(bytearray())
        else:
            runs[-1] += _one_byte(token)
    first, *others = map(bytes, runs)
    # A run between two stars takes its first fit for good, so nothing backtracks exponentially.
    middle = b"".join(b"(?>.*?%b)" % run for run in others[:-1])
    last = b".*%b" % others[-1] if others else b""
    return re.compile(first + middle + last, re.DOTALL).fullmatch


def _one_byte(token: re.Match[bytes]) -> bytes:
    if token[2] is None:
        return b"." if token[0] == b"?" else re.escape(token[0][-1:])
    spans = b""
    for escaped, start, end in _CLASS_ITEM.findall(token[2]):
        low, high = sorted((escaped or start) + (escaped or end or start))
        spans += rb"\x%02x-\x%02x" % (low, high)
    if not spans:
        return b"." if token[1] else b"(?!)"
    return b"[%b%b]" % (token[1], spans)
