"""The GNU Collaborative International Dictionary of English: 126,240 entries, 34 MB of text.

Words are ranked by the number of entries that hold them. "Common" is the first 100, "middling" the
next 900 and "rare" ranks 5,000 to 15,000.
"""

import base64
import gzip
import random
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import msgspec

from benchmarks.datasets.dataset import Dataset, distinct
from benchmarks.datasets.sources import cached, debian_file
from shoal.client import Command, command

_WORD = re.compile(rb"[\w\\]+")
_RARE = slice(5000, 15000)  # ranks by frequency, the last that the vocabulary keeps
_STOP_WORDS = (
    b"and are but for into not such that the their then there these they this was will with"
)


class Entry(NamedTuple):
    head: bytes
    body: bytes


class Vocabulary(NamedTuple):
    words: list[str]  # the most frequent first
    phrases: list[str]  # neighbours in the text, both among the first 1,000 words


@cache
def entries() -> list[Entry]:
    path = cached("gcide.msgpack", _parse)
    return msgspec.msgpack.decode(path.read_bytes(), type=list[Entry])


@cache
def vocabulary() -> Vocabulary:
    path = cached("gcide-words.msgpack", _count_words)
    return msgspec.msgpack.decode(path.read_bytes(), type=Vocabulary)


def writes(prefix: bytes = b"entry:") -> Iterator[Command]:
    for number, (head, body) in enumerate(entries()):
        letter = head[:1].lower() if head[:1].isalpha() else b"other"
        yield (
            *(b"HSET", b"%b%d" % (prefix, number)),
            *(b"head", head, b"body", body, b"letter", letter, b"size", b"%d" % len(body)),
        )


@cache
def queries() -> dict[str, list[Command]]:
    words, phrases = vocabulary()
    common, middling, rare = words[:100], words[100:1000], words[_RARE]
    long_words = [word for word in words[100:5000] if len(word) >= 5]
    rng = random.Random(1913)

    def searches(text: Callable[[], str], *options: str) -> list[Command]:
        return distinct(lambda: _search(text(), *options))

    def sized() -> str:
        least = rng.randrange(50, 300)
        return f"{rng.choice(common)} @size:[{least} {least + rng.randrange(300, 2000)}]"

    return {
        "rare": searches(lambda: rng.choice(rare)),
        "common": [_search(word) for word in rng.sample(common, len(common))],
        "pair": searches(lambda: " ".join(rng.sample(common, 2))),
        "union": searches(lambda: "|".join([rng.choice(common), *rng.sample(middling, 2)])),
        "phrase": searches(lambda: f'"{rng.choice(phrases)}"'),
        "prefix": searches(lambda: f"{rng.choice(long_words)[:4]}*"),
        "fuzzy": searches(lambda: f"%{rng.choice(middling)}%"),
        "without": searches(lambda: " -".join(rng.sample(common, 2))),
        "sorted": searches(sized, "SORTBY", "size", "DESC"),
    }


def unseen() -> list[Command]:
    """The rare terms that are not in their class."""
    seen = set(queries()["rare"])
    searches = [_search(word) for word in vocabulary()[0][_RARE]]
    random.Random(1913).shuffle(searches)
    return [search for search in searches if search not in seen]


def _search(text: str, *options: str) -> Command:
    return command("FT.SEARCH", "gcide", text, "RETURN", 1, "head", *options, "DIALECT", 2)


def _parse(path: Path) -> None:
    """dictd's index has a line for each headword: the word, an offset and a length."""
    text = gzip.decompress(debian_file("dict-gcide", "/usr/share/dictd/gcide.dict.dz").read_bytes())
    heads: dict[tuple[int, int], bytes] = {}
    for line in debian_file("dict-gcide", "/usr/share/dictd/gcide.index").read_bytes().splitlines():
        head, offset, length = line.split(b"\t")
        heads.setdefault((_number(offset), _number(length)), head)
    parsed = [
        Entry(_tidy(head), _tidy(text[offset : offset + length]))
        for (offset, length), head in heads.items()
    ]
    path.write_bytes(msgspec.msgpack.encode(parsed))


def _number(digits: bytes) -> int:
    return int.from_bytes(base64.b64decode(digits.rjust(8, b"A")))


def _tidy(text: bytes) -> bytes:
    """One line of valid UTF-8: the source has a few stray bytes of a legacy code page."""
    return b" ".join(text.decode(errors="ignore").encode().split())


def _count_words(path: Path) -> None:
    texts = [_WORD.findall(entry.body.lower()) for entry in entries()]
    frequencies = Counter(word for text in texts for word in set(text))
    for word in _STOP_WORDS.split():
        del frequencies[word]
    ranked = sorted(
        (word for word in frequencies if len(word) >= 3 and word.isalpha()),
        key=lambda word: (-frequencies[word], word),
    )[: _RARE.stop]
    frequent = set(ranked[:1000])
    neighbours = Counter(
        pair for text in texts[::4] for pair in pairwise(text) if frequent.issuperset(pair)
    )
    phrases = [b" ".join(pair).decode() for pair, _ in neighbours.most_common(2000)]
    path.write_bytes(msgspec.msgpack.encode(Vocabulary([w.decode() for w in ranked], phrases)))


GCIDE = Dataset(
    "gcide",
    "entry:",
    "head TEXT WEIGHT 5 body TEXT letter TAG size NUMERIC SORTABLE",
    writes,
    queries,
)
