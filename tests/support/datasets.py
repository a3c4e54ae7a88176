"""The benchmarks' real data sets, for tests.

    load(shoal.port, GCIDE)                  # FT.CREATE, every HSET, then waits for the index
    for query in GCIDE.queries()["phrase"]:  # whole commands, as tuples of bytes
        client.execute_command(*query)

`gcide.entries()`, `flights.columns()`, `fashion.vectors()` and `fashion.neighbours()` give the data
itself, to compute the right answers from. A source is fetched on first use.
"""

from itertools import islice

from benchmarks.datasets import fashion, flights, gcide
from benchmarks.datasets.dataset import Dataset
from benchmarks.datasets.fashion import FLAT, HNSW
from benchmarks.datasets.flights import FLIGHTS
from benchmarks.datasets.gcide import GCIDE
from shoal.client import Client, wait_until_indexed

__all__ = ["FLAT", "FLIGHTS", "GCIDE", "HNSW", "fashion", "flights", "gcide", "load"]


def load(port: int, dataset: Dataset, limit: int | None = None) -> None:
    """Index the first `limit` documents, or all of them."""
    with Client(f"redis://127.0.0.1:{port}") as client:
        client.call(*dataset.create)
        client.call_in_batches(islice(dataset.writes(), limit))
        wait_until_indexed(client, dataset.index)
