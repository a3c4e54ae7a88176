"""Keeps a graph for each HNSW field of an index, building it in the background.

A graph is only a quicker way to rows that segments hold. Rows that it lacks are scanned, and nodes
whose rows are gone are masked, so searches are right however far behind it is. Once too many of
its nodes are dead, a fresh one is built beside it and takes its place.
"""

import asyncio
import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from common.jit.define import Int64s
from common.memory import release_memory
from common.schema import Field, Schema
from shard.vectors.columns import Vectors, options_of
from shard.vectors.scan import rows_of

if TYPE_CHECKING:
    from shard.index.snapshot import LiveSegment, Snapshot
    from shard.vectors.graph import Graph

_FEWEST_NODES = 512  # A scan of fewer is as quick as a graph.
_FEWEST_ADDED = 32
_MOST_DEAD = 0.3
_BATCH_SECONDS = 0.03  # A search may have to wait for one batch.
_SAMPLE = 256
_UNSAVED_SHARE = 0.1

_log = logging.getLogger(__name__)


class _Unheld:
    """The live rows after some serial, in the order of their serials."""

    def __init__(self, segments: Sequence["LiveSegment"], field: Field, after: int) -> None:
        self._segments = [live.segment for live in segments if live.segment.last_serial > after]
        self._field = field
        parts = [np.empty((3, 0), np.int64)]
        for number, live in enumerate(one for one in segments if one.segment.last_serial > after):
            rows = rows_of(live, field)
            serials = live.segment.serials[live.segment.column(field).docs[rows]]
            parts.append(np.stack([serials, np.full(len(rows), number), rows])[:, serials > after])
        table = np.concatenate(parts, axis=1)
        self.serials, self._numbers, self._rows = table[:, np.argsort(table[0], kind="stable")]

    def vectors(self, chosen: slice) -> Vectors:
        numbers, rows = self._numbers[chosen], self._rows[chosen]
        vectors = np.empty((len(rows), options_of(self._field).dimension), np.float32)
        for number in np.unique(numbers).tolist():
            own = numbers == number
            with np.errstate(over="ignore"):
                vectors[own] = self._segments[number].column(self._field).values[rows[own]]
        return np.nan_to_num(vectors, copy=False)

    def release(self) -> None:
        for segment in self._segments:
            segment.release_pages()


class Follower:
    """The graph of one field."""

    def __init__(self, field: Field, path: Path, threads: int) -> None:
        self.graph: Graph | None = None
        self.turn = asyncio.Lock()  # held while `graph` is added to or searched
        self.task: asyncio.Task[None] | None = None
        self._field = field
        self._path = path
        self._threads = threads
        self._latest: Snapshot | None = None
        self._saved_size = 0
        self._batch = 64
        self._is_closed = False

    def follow(self, snapshot: "Snapshot") -> None:
        """A partial snapshot lacks old serials, which could not be added after newer ones."""
        self._latest = None if snapshot.partial else snapshot
        has_work = self.graph or snapshot.documents >= _FEWEST_NODES or snapshot.schema.on_json
        if self._latest and has_work and not self.task and not self._is_closed:
            self.task = asyncio.create_task(self._keep_up())

    async def save(self) -> None:
        async with self.turn:
            if self.graph and self.graph.size != self._saved_size:
                await asyncio.to_thread(self.graph.save, self._path)
                self._saved_size = self.graph.size

    async def close(self) -> None:
        self._is_closed = True
        if self.task:
            await self.task

    async def _keep_up(self) -> None:
        try:
            if self.graph is None and self._path.exists():
                await self._load()
            while (snapshot := self._latest) and not self._is_closed:
                self._latest = None
                await self._catch_up(snapshot.segments)
                size = self.graph.size if self.graph else 0
                if not self._latest and size - self._saved_size > _UNSAVED_SHARE * size:
                    await self.save()
                    release_memory()
        except OSError as error:
            _log.warning("Cannot keep a vector graph in %s: %s", self._path, error.strerror)
        except Exception:
            _log.exception("Cannot build a vector graph, so its field is scanned")
        finally:
            self.task = None

    async def _load(self) -> None:
        def load() -> "Graph | None":
            from shard.vectors.graph import Graph

            return Graph.load(self._path)

        self.graph = await asyncio.to_thread(load)
        self._saved_size = self.graph.size if self.graph else 0
        if self.graph is None:
            _log.warning("Building the damaged vector graph %s again", self._path)
            self._path.unlink()

    async def _catch_up(self, segments: Sequence["LiveSegment"]) -> None:
        graph = self.graph
        rows = sum(live.value_count(self._field) for live in segments)
        if graph:
            unheld = _Unheld(segments, self._field, graph.last_serial)
            if rows - len(unheld.serials) >= (1 - _MOST_DEAD) * graph.size:
                if len(unheld.serials) >= _FEWEST_ADDED:
                    await self._add(graph, unheld, self.turn)
                return
        fresh = None
        if rows >= _FEWEST_NODES:
            unheld = _Unheld(segments, self._field, -1)
            fresh = await asyncio.to_thread(self._empty_graph, unheld)
            await self._add(fresh, unheld, asyncio.Lock())
        if fresh or graph:
            self.graph, self._saved_size = fresh, 0
            if fresh is None:
                self._path.unlink(missing_ok=True)

    def _empty_graph(self, unheld: _Unheld) -> "Graph":
        from shard.vectors.graph import Graph, suits_narrow_elements

        sample = unheld.vectors(slice(None, None, len(unheld.serials) // _SAMPLE + 1))
        with np.errstate(all="ignore"):
            return Graph.empty(options_of(self._field), suits_narrow_elements(sample))

    async def _add(self, graph: "Graph", unheld: _Unheld, turn: asyncio.Lock) -> None:
        def add(batch: slice) -> float:
            started = time.thread_time()
            graph.add(unheld.serials[batch], unheld.vectors(batch), self._threads)
            return time.thread_time() - started

        serials: Int64s = unheld.serials
        start = 0
        while start < len(serials) and not self._is_closed:
            # A document's vectors share a serial, and go in together.
            last = serials[min(start + self._batch, len(serials)) - 1]
            end = int(serials.searchsorted(last, "right"))
            async with turn:
                seconds = await asyncio.to_thread(add, slice(start, end))
            self._batch = int(min((end - start) * _BATCH_SECONDS / (seconds + 1e-4), 4096)) + 8
            start = end
        unheld.release()


class Graphs:
    """The followers of one index."""

    def __init__(self, schema: Schema, folder: Path, threads: int) -> None:
        self.by_field = {
            field.number: Follower(field, folder / f"{field.number}.graph", threads)
            for field in schema.fields
            if field.vector and field.vector.algorithm == "HNSW"
        }

    @property
    def exist(self) -> bool:
        return bool(self.by_field)

    @property
    def behind(self) -> bool:
        return any(follower.task for follower in self.by_field.values())

    @property
    def nbytes(self) -> int:
        return sum(one.graph.nbytes for one in self.by_field.values() if one.graph)

    def follow(self, snapshot: "Snapshot") -> None:
        for follower in self.by_field.values():
            follower.follow(snapshot)

    async def checkpoint(self) -> None:
        for follower in self.by_field.values():
            await follower.save()

    async def close(self) -> None:
        for follower in self.by_field.values():
            await follower.close()
