"""Finds terms in a sorted dictionary: one exactly, or all that fit a pattern."""

from common.jit.define import Bytes, Int64s, helper
from common.jit.primitives import bit_length, wide
from common.kernels.byte_strings import KEY_SIZE, compare, equal, shared_prefix, sort_key
from shard.kernels.layout import Dictionary

PREFIX, WILDCARD, FUZZY = range(3)
_ANY_RUN, _ANY_ONE, _QUOTE = b"*?\\"
_ANY_BYTE = 256


@helper
def first_from(terms: Dictionary, text: Bytes, start: int, end: int) -> int:
    """The first term that does not sort before the text."""
    key = sort_key(text, start, end - start)
    low, high = 0, len(terms.keys)
    while low < high:
        middle = (low + high) >> 1
        order = terms.keys[middle] - key
        if not order:
            own, own_end = terms.starts[middle], terms.starts[middle + 1]
            order = compare(terms.text, own, own_end, text, start, end)
        if order < 0:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def find_term(terms: Dictionary, text: Bytes, start: int, end: int) -> int:
    """The term's number, or -1."""
    term = first_from(terms, text, start, end)
    if term == len(terms.documents) or terms.starts[term + 1] - terms.starts[term] != end - start:
        return -1
    return term if equal(terms.text, terms.starts[term], text, start, end - start) else -1


@helper
def _is_within(terms: Dictionary, term: int, prefix: Bytes, below: int) -> bool:
    """Whether a term is the prefix, or goes on from it with a byte under `below`."""
    at, end = terms.starts[term], terms.starts[term + 1]
    if end - at > len(prefix) and terms.text[at + len(prefix)] >= below:
        return False
    return end - at >= len(prefix) and equal(terms.text, at, prefix, 0, len(prefix))


@helper
def _skip(terms: Dictionary, term: int, limit: int, prefix: Bytes, below: int) -> int:
    """The first term from `term` to `limit` that is not within. Galloping, as most are near.

    No term from `term` on sorts before the prefix. So for a short one, their keys can tell.
    """
    is_short = len(prefix) < KEY_SIZE
    beyond = sort_key(prefix, 0, len(prefix)) + (below << 8 * max(KEY_SIZE - 1 - len(prefix), 0))
    step, is_galloping = 1, True
    while term < limit:
        probe = min(term + step, limit) - 1 if is_galloping else (term + limit) >> 1
        if terms.keys[probe] < beyond if is_short else _is_within(terms, probe, prefix, below):
            term, step = probe + 1, step << 2
        else:
            limit, is_galloping = probe, False
    return term


@helper
def _next_lead(letters: Int64s, row: Int64s, distance: int, failed: int) -> int:
    """The first byte of the least letter after `failed` that keeps a path within the distance."""
    least = _ANY_BYTE
    for column in range(len(letters)):
        if row[column] <= distance and letters[column] > failed:
            least = min(least, letters[column] >> (max(bit_length(letters[column]) - 1, 0) & ~7))
    return least


@helper
def _character(text: Bytes, at: int, end: int) -> tuple[int, int]:
    """The bytes of one UTF-8 character as a number, and the offset after it."""
    value = wide(text[at])
    at += 1
    while 0xC0 <= value < 1 << 24 and at < end and text[at] & 0xC0 == 0x80:
        value = value << 8 | wide(text[at])
        at += 1
    return value, at


@helper
def _fits(word: Bytes, at: int, end: int, pattern: Bytes, place: int, pattern_end: int) -> bool:
    """A mismatch only ever returns to the latest star, so no pattern takes exponential time."""
    star = retry = -1
    while at < end:
        if place < pattern_end:
            byte = pattern[place]
            if byte == _ANY_RUN:
                place += 1
                star, retry = place, at
                continue
            if byte == _ANY_ONE:
                place += 1
                at = _character(word, at, end)[1]
                continue
            quoted = 1 if byte == _QUOTE and place + 1 < pattern_end else 0
            if pattern[place + quoted] == word[at]:
                place += 1 + quoted
                at += 1
                continue
        if star < 0:
            return False
        retry = _character(word, retry, end)[1]
        place, at = star, retry
    while place < pattern_end and pattern[place] == _ANY_RUN:
        place += 1
    return place == pattern_end


@helper
def _near_terms(
    terms: Dictionary,
    term: int,
    limit: int,
    skip: int,
    word: Bytes,
    distance: int,
    found: Int64s,
) -> int:
    """Walk the terms as a trie, keeping a row of edit distances for each character of the path.

    The end of `found` is scratch: the word's characters, the path's offsets and the rows.
    """
    width = len(word) + 1
    depths = width + distance + 1
    room = len(found) - width - depths * (width + 1)
    if room < 0:
        return -1
    letters = found[room : room + width]
    offsets = found[room + width : room + width + depths]
    rows = found[room + width + depths :]
    size = at = 0
    while at < len(word):
        letters[size], at = _character(word, at, len(word))
        size += 1
    for column in range(size + 1):
        rows[column] = column
    offsets[0] = skip
    count = depth = previous = 0
    while term < limit:
        start, end = terms.starts[term], terms.starts[term + 1]
        most = min(offsets[depth], end - start)
        shared = shared_prefix(terms.text, previous, terms.text, start, most)
        while depth and offsets[depth] > shared:
            depth -= 1
        previous = start
        least = letter = 0
        while start + offsets[depth] < end and least <= distance:
            letter, at = _character(terms.text, start + offsets[depth], end)
            above = depth * width
            depth += 1
            offsets[depth] = at - start
            cost = least = rows[above + width] = depth
            for column in range(size):
                change = rows[above + column] + wide(letters[column] != letter)
                cost = min(change, min(cost, rows[above + column + 1]) + 1)
                rows[above + width + column + 1] = cost
                least = min(least, cost)
        if least > distance:
            depth -= 1
            lead = _next_lead(letters[:size], rows[depth * width :], distance, letter)
            shared = offsets[depth]
            if lead <= terms.text[start + shared]:
                lead, shared = _ANY_BYTE, offsets[depth + 1]
            term = _skip(terms, term + 1, limit, terms.text[start : start + shared], lead)
            continue
        # As in RediSearch, the last character may overrun a match, so `gun` is near `gnu`.
        last = depth * width + size
        if depth and min(rows[last], rows[last - width]) <= distance:
            if count == room:
                return -1
            found[count] = term
            count += 1
        term += 1
    return count


@helper
def expand(
    terms: Dictionary,
    kind: int,
    distance: int,
    text: Bytes,
    bounds: tuple[int, int, int, int],
    found: Int64s,
) -> int:
    """List the terms that fit a pattern. Returns how many, or -1 if `found` is too small.

    `bounds` cuts `text` in three: the bytes that all start with, the rest of the pattern, and the
    first term that is too far on to be kept, which may be empty.
    """
    start, middle, end, stop_end = bounds
    skip = middle - start
    first = first_from(terms, text, start, middle)
    limit = _skip(terms, first, len(terms.documents), text[start:middle], _ANY_BYTE)
    if stop_end > end:
        limit = min(limit, first_from(terms, text, end, stop_end))
    if kind == FUZZY:
        return _near_terms(terms, first, limit, skip, text[middle:end], distance, found)
    count = 0
    for term in range(first, limit):
        at, term_end = terms.starts[term] + skip, terms.starts[term + 1]
        if kind == PREFIX or _fits(terms.text, at, term_end, text, middle, end):
            if count == len(found):
                return -1
            found[count] = term
            count += 1
    return count
