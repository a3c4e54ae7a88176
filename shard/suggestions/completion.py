"""Finding and ranking the entries that complete a prefix."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shard.suggestions.dictionary import Dictionary, Entry, Page, folded_form

_LAST_CHARACTER = "\U0010ffff"
_EXACT_SCORE = 2.0**31
_TYPO_FACTOR = math.exp(-2)
_TRIM_FACTOR = 10


@dataclass(frozen=True)
class Completion:
    prefix: str
    fuzzy: bool = False
    most: int = 5
    trim: bool = False


def complete(dictionary: Dictionary, request: Completion) -> list[Entry]:
    """The best entries with their scores for this prefix. Ties are in alphabetical order."""
    prefix = folded_form(request.prefix)
    starts = _near_prefixes(dictionary, prefix) if request.fuzzy else [prefix]
    found = Page()
    for start in starts:
        for page, first, end in dictionary.spans(start, start + _LAST_CHARACTER):
            found.folded += page.folded[first:end]
            found.texts += page.texts[first:end]
            found.scores += page.scores[first:end]
            found.payloads += page.payloads[first:end]
    scores = _scores(found, prefix, len(request.prefix.encode()))
    best = np.argsort(-scores, kind="stable")[: request.most].tolist()
    entries = [Entry(found.texts[i], float(scores[i]), found.payloads[i]) for i in best]
    if request.trim and entries and entries[0].score > 0:
        return [entry for entry in entries if entry.score >= entries[0].score / _TRIM_FACTOR]
    return entries


def _scores(found: Page, prefix: str, typed_size: int) -> NDArray[np.float32]:
    """RediSearch's scores, which it rounds to single precision after each step."""
    first = bisect_left(found.folded, prefix)
    end = bisect_left(found.folded, prefix + _LAST_CHARACTER)
    lengths = np.fromiter(map(len, found.texts), np.int64, len(found.texts))
    scores = np.array(found.scores, np.float32)
    for position in np.flatnonzero(lengths == len(prefix)).tolist():
        if _counts_as_exact(found.texts[position], prefix):
            scores[position] = _EXACT_SCORE
    factors = np.full(len(scores), _TYPO_FACTOR)
    factors[first:end] = 1
    scores = (scores * factors).astype(np.float32)
    return np.asarray(scores / np.sqrt(1 + np.abs(lengths - typed_size)), np.float32)


def _counts_as_exact(text: str, prefix: str) -> bool:
    """RediSearch compares only the first half of an entry that is as long as the prefix."""
    return text.encode("utf-16-le")[: len(prefix)] == prefix.encode("utf-16-le")[: len(prefix)]


def _near_prefixes(dictionary: Dictionary, prefix: str) -> list[str]:
    """Sorted prefixes within one edit of `prefix`, none of which starts with another."""
    near = {prefix}
    for position in range(len(prefix)):
        head, rest = prefix[:position], prefix[position:]
        near.add(head + rest[1:])
        following = list(_following_characters(dictionary, head))
        for character in following:
            near.update((head + character + rest, head + character + rest[1:]))
        if rest[0] not in following:
            break
    shortest: list[str] = []
    for start in sorted(near):
        if not shortest or not start.startswith(shortest[-1]):
            shortest.append(start)
    return shortest


def _following_characters(dictionary: Dictionary, head: str) -> Iterator[str]:
    """The branches under `head`, were the dictionary a trie."""
    least = head + "\0"
    while (text := dictionary.first_from(least)) and text.startswith(head):
        character = text[len(head)]
        yield character
        if character == _LAST_CHARACTER:
            return
        least = head + chr(ord(character) + 1)
