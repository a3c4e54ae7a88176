"""A made-up catalogue and queries on it, for testing a server that has no data yet.

Words follow Zipf's law, as real ones do, so that a few have long posting lists and most do not.
"""

import random
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import accumulate, product

from shoal.bench.generator import Request
from shoal.bench.workload import singly
from shoal.client import Client, Command, command, wait_until_indexed

_SCHEMA = "title TEXT WEIGHT 3 body TEXT category TAG SORTABLE price NUMERIC SORTABLE"
_SYLLABLES = ["".join(letters) for letters in product("bdgklmnprt", "aou")]
_QUERIES_PER_CLASS = 500
_CATEGORIES = 20


class Catalogue:
    def __init__(self, documents: int) -> None:
        self.documents = documents
        # A name of its own, so that a run never touches keys or an index that were there before.
        self.index = f"shoal-bench-{secrets.token_hex(4)}"
        self._rng = random.Random(0)
        words = ["".join(syllables) for syllables in product(_SYLLABLES, repeat=3)]
        self._words = self._rng.sample(words, len(words))
        self._weights = list(accumulate(1 / rank for rank in range(10, len(words) + 10)))

    @contextmanager
    def loaded(self, client: Client) -> Iterator[None]:
        """The index and its documents exist on the server inside the block."""
        prefix = f"{self.index}:"
        client.call("FT.CREATE", self.index, "PREFIX", 1, prefix, "SCHEMA", *_SCHEMA.split())
        try:
            client.call_in_batches(map(self._write, range(self.documents)))
            wait_until_indexed(client, self.index)
            yield
        finally:
            # An interrupt may have left replies unread on the first connection.
            with Client(client.url) as cleaner:
                cleaner.call("FT.DROPINDEX", self.index, "DD")

    def reads(self) -> list[Request]:
        rng, words = self._rng, self._words

        def search(text: str, *options: str) -> Command:
            return command("FT.SEARCH", self.index, text, "RETURN", 1, "title", *options)

        def common() -> str:
            return rng.choice(words[:100])

        def prices() -> str:
            least = rng.randrange(900)
            return f"@price:[{least} {least + 100}]"

        grouping = ("GROUPBY", 1, "@category", "REDUCE", "AVG", 1, "@price")
        classes: dict[str, Callable[[], Command]] = {
            "rare term": lambda: search(rng.choice(words[5000:])),
            "common term": lambda: search(common()),
            "two terms": lambda: search(f"{common()} {common()}"),
            "phrase": lambda: search(f'"{common()} {common()}"'),
            "prefix": lambda: search(f"{rng.choice(words)[:4]}*"),
            "filter and sort": lambda: search(
                f"@category:{{c{rng.randrange(_CATEGORIES)}}} {prices()}", "SORTBY", "price"
            ),
            "aggregation": lambda: command("FT.AGGREGATE", self.index, prices(), *grouping),
        }
        return [
            request
            for label, draw in classes.items()
            for request in singly((draw() for _ in range(_QUERIES_PER_CLASS)), label)
        ]

    def rewrites(self) -> list[Request]:
        """New versions of existing documents, so that the index keeps its size."""
        numbers = self._rng.choices(range(self.documents), k=10_000)
        return singly(map(self._write, numbers), "write")

    def _write(self, number: int) -> Command:
        words = self._rng.choices(self._words, cum_weights=self._weights, k=40)
        return command(
            *("HSET", f"{self.index}:{number}"),
            *("title", " ".join(words[:4]), "body", " ".join(words[4:])),
            *("category", f"c{self._rng.randrange(_CATEGORIES)}"),
            *("price", self._rng.randrange(100_000) / 100),
        )
