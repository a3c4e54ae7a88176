"""`index-info` and `terms`: what an index holds. See proto/indexes.proto."""

import time
from dataclasses import asdict

from common import terms
from common.generated.indexes_pb2 import IndexInfo, TermLists, TermScans
from common.schema import FieldType
from shard.index.segment import Segment
from shard.index.snapshot import Snapshot
from shard.search.vocabulary import live_terms
from shard.service.call import Call
from shard.shard import Shard

_SIZES = {
    "dictionary_bytes": ("term_bytes", "term_starts", "term_documents", "posting_starts"),
    "posting_bytes": ("postings",),
    "key_bytes": ("key_bytes", "key_starts"),
    "document_table_bytes": (
        *("serials", "ordered_serials", "ordered_docs", "stamps", "slots"),
        *("scores", "max_frequencies", "lengths", "value_starts"),
    ),
}
_COLUMN_SIZES = {FieldType.VECTOR: "vector_bytes", FieldType.GEOSHAPE: "shape_bytes"}


async def index_info(shard: Shard, payload: bytes, call: Call) -> bytes:
    snapshot = await shard.indexes.snapshot(payload, call, allow_partial=True)
    index = shard.indexes[payload]
    info = IndexInfo(
        documents=snapshot.documents,
        segments=len(snapshot.segments),
        total_length=snapshot.total_length,
        vector_bytes=index.graphs.nbytes,
        indexing=snapshot.partial or index.graphs.behind,
        backlog=index.backlog,
        backlog_size=index.backlog_size,
        failures=[IndexInfo.Failure(**asdict(one)) for one in index.failures.by_field.values()],
        idle_ms=int(1000 * (time.monotonic() - index.written_at)),
    )
    for live in snapshot.segments:
        for name, figure in _figures(live.segment).items():
            setattr(info, name, getattr(info, name) + figure)
    return info.SerializeToString()


def _figures(segment: Segment) -> dict[str, int]:
    return segment.derived("figures", lambda: _count(segment))


def _count(segment: Segment) -> dict[str, int]:
    arrays = segment.arrays
    namespaces = arrays["term_bytes"][arrays["term_starts"][:-1]]
    marks = (namespaces == ord(terms.TAG)) | (namespaces == ord(terms.MISSING))
    figures = {name: sum(arrays[part].nbytes for part in parts) for name, parts in _SIZES.items()}
    figures["document_numbers"] = segment.size
    figures["terms"] = int((~marks).sum())
    figures["postings"] = int(arrays["term_documents"].sum())
    for part, array in arrays.items():
        number, dot, _ = part.partition(".")
        if dot:
            name = _COLUMN_SIZES.get(segment.schema.fields[int(number)].type, "column_bytes")
            figures[name] = figures.get(name, 0) + array.nbytes
    return figures


async def scan_terms(shard: Shard, payload: bytes, call: Call) -> bytes:
    scans = TermScans.FromString(payload)
    snapshot = await shard.indexes.snapshot(scans.index, call)
    return await shard.in_thread(_scan, snapshot, scans, call)


def _scan(snapshot: Snapshot, scans: TermScans, call: Call) -> bytes:
    reply = TermLists(documents=snapshot.documents)
    for pattern in scans.patterns:
        call.check()
        found = live_terms(snapshot, pattern)[: scans.limit or None]
        reply.lists.add(terms=[term for term, _ in found], documents=[n for _, n in found])
    return reply.SerializeToString()


HANDLERS = {"index-info": index_info, "terms": scan_terms}
