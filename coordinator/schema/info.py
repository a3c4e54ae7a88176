"""FT.INFO's reply, with RediSearch's fields in its order and figures summed over the shards."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from common.generated.indexes_pb2 import IndexInfo
from common.resp import Reply, simple_strings
from common.schema import Field, FieldType, Schema, TextOptions
from common.settings import MAX_DIALECT
from coordinator.cluster.cluster import Cluster
from coordinator.schema.lookup import usage_of

_GC_FIELDS = (
    *("bytes_collected", "total_ms_run", "total_cycles", "average_cycle_time_ms"),
    *("last_run_time_ms", "gc_numeric_trees_missed", "gc_blocks_denied"),
)


async def gather_figures(cluster: Cluster, schema: Schema) -> list[IndexInfo]:
    replies = await cluster.broadcast(
        "index-info", schema.name, cluster.catalog.settings.timeout_ms
    )
    return [IndexInfo.FromString(payload) for payload in replies.payloads]


def describe_index(
    cluster: Cluster,
    schema: Schema,
    shards: Sequence[IndexInfo],
    cursors: tuple[int, int],
    protocol: int,
) -> Reply:
    """`cursors` counts the open ones: all of them, and this index's."""
    usage = usage_of(cluster, schema)
    failures = [failure for shard in shards for failure in shard.failures]
    backlog = sum(shard.backlog for shard in shards)
    indexing = any(shard.indexing for shard in shards)
    done = 1 - backlog / max(1, backlog, sum(shard.backlog_size for shard in shards))
    reply: dict[str, Any] = {
        "index_name": _status(schema.name),
        "index_options": _options(schema),
        "index_definition": _definition(schema),
        "attributes": [_attribute(field, schema, protocol) for field in schema.fields],
        **_figures(shards),
        "hash_indexing_failures": sum(failure.count for failure in failures),
        "total_indexing_time": 0.0,
        "indexing": int(indexing),
        "percent_indexed": min(done, 0.99) if indexing else 1.0,
        "number_of_uses": usage.count,
        "cleaning": 0,
    }
    if schema.idle_seconds is None:
        # Merging collects the garbage, so there is no collector to report on.
        reply["gc_stats"] = {name: math.nan if "average" in name else 0.0 for name in _GC_FIELDS}
    reply["cursor_stats"] = {
        "global_idle": cursors[0],
        "global_total": cursors[0],
        "index_capacity": cluster.catalog.settings.max_cursors,
        "index_total": cursors[1],
    }
    if schema.text.stop_words is not None:
        reply["stopwords_list"] = schema.text.stop_words
    reply["dialect_stats"] = {
        f"dialect_{n}": int(n in usage.dialects) for n in range(1, MAX_DIALECT + 1)
    }
    reply["Index Errors"] = _errors(failures)
    reply["field statistics"] = [
        {**_names(field), "Index Errors": _errors(f for f in failures if f.field == field.number)}
        for field in schema.fields
    ]
    described: Reply = simple_strings(reply)
    return described


def _status(text: bytes) -> str:
    return text.decode(errors="surrogateescape")


def _chosen(**flags: object) -> list[str]:
    return [name for name, on in flags.items() if on]


def _options(schema: Schema) -> list[str]:
    return _chosen(
        NOFREQS=not schema.frequencies,
        NOFIELDS=not schema.field_masks,
        NOOFFSETS=not schema.text.offsets,
        NOHL=not schema.highlights,
        MAXTEXTFIELDS=schema.max_text_fields or len(schema.text_fields) > 32,
    )


def _definition(schema: Schema) -> dict[str, Any]:
    entries = {
        "key_type": "JSON" if schema.on_json else "HASH",
        "prefixes": [_status(prefix) for prefix in schema.prefixes],
        "filter": schema.filter,
        "default_language": schema.language if schema.language != Schema.language else None,
        "language_field": schema.language_field,
        "default_score": schema.score,
        "score_field": schema.score_field,
        "payload_field": schema.payload_field,
    }
    return {
        name: _status(value) if isinstance(value, bytes) else value
        for name, value in entries.items()
        if value is not None
    }


def _names(field: Field) -> dict[str, Any]:
    return {"identifier": _status(field.identifier), "attribute": _status(field.name)}


def _attribute(field: Field, schema: Schema, protocol: int) -> dict[str, Any] | list[Any]:
    entries = {**_names(field), "type": field.type.value}
    if field.type is FieldType.TEXT:
        entries |= {"WEIGHT": field.weight, **_text_options(field.text, schema)}
    elif field.type is FieldType.TAG:
        entries["SEPARATOR"] = _status(field.separator)
    elif field.type is FieldType.GEOSHAPE:
        entries["coord_system"] = "SPHERICAL" if field.spherical else "FLAT"
    elif vector := field.vector:
        entries |= {"algorithm": vector.algorithm, "data_type": vector.element}
        entries |= {"dim": vector.dimension, "distance_metric": vector.metric}
        if vector.algorithm == "HNSW":
            entries |= {"M": vector.m, "ef_construction": vector.ef_construction}
    flags = _chosen(
        CASESENSITIVE=field.case_sensitive,
        SORTABLE=field.sortable,
        UNF=field.unnormalized,
        NOSTEM=not field.text.stem,
        NOINDEX=not field.indexed,
        WITHSUFFIXTRIE=field.suffix_trie,
        INDEXEMPTY=field.index_empty,
        INDEXMISSING=field.index_missing,
        FOLDACCENTS=field.text.fold_accents,
        NOOFFSETS=schema.text.offsets and not field.text.offsets,
        WITHOFFSETS=field.type is FieldType.TEXT and field.text.offsets and not schema.text.offsets,
    )
    if protocol == 3:
        return {**entries, "flags": flags}
    return [*(part for entry in entries.items() for part in entry), *flags]


def _text_options(text: TextOptions, schema: Schema) -> dict[str, Any]:
    """Those that RediSearch lacks, and only where they were chosen."""
    entries: dict[str, Any] = {}
    if text.punctuation is not None:
        entries["PUNCTUATION"] = text.punctuation
    if text.stop_words != schema.text.stop_words:
        entries["STOPWORDS"] = text.stop_words
    if text.language is not None:
        entries["LANGUAGE"] = text.language
    if text.min_stem_size != TextOptions.min_stem_size:
        entries["MINSTEMSIZE"] = text.min_stem_size
    return entries


def _figures(shards: Sequence[IndexInfo]) -> dict[str, float]:
    def total(*names: str) -> int:
        return sum(getattr(shard, name) for shard in shards for name in names)

    def megabytes(*names: str) -> float:
        return total(*names) / 2**20

    def ratio(dividend: str, divisor: str) -> float:
        return total(dividend) / total(divisor) if total(divisor) else math.nan

    parts = ("dictionary_bytes", "posting_bytes", "key_bytes", "document_table_bytes")
    return {
        "num_docs": total("documents"),
        "max_doc_id": total("document_numbers"),
        "num_terms": total("terms"),
        "num_records": total("postings"),
        "inverted_sz_mb": megabytes("posting_bytes"),
        "vector_index_sz_mb": megabytes("vector_bytes"),
        "total_inverted_index_blocks": total("segments"),
        "offset_vectors_sz_mb": 0.0,  # positions are counted with the postings
        "doc_table_size_mb": megabytes("document_table_bytes"),
        "sortable_values_size_mb": megabytes("column_bytes"),
        "key_table_size_mb": megabytes("key_bytes"),
        "tag_overhead_sz_mb": 0.0,  # tags share the one dictionary
        "text_overhead_sz_mb": megabytes("dictionary_bytes"),
        "total_index_memory_sz_mb": megabytes(*parts, "column_bytes"),
        "geoshapes_sz_mb": megabytes("shape_bytes"),
        "records_per_doc_avg": ratio("postings", "documents"),
        "bytes_per_record_avg": ratio("posting_bytes", "postings"),
        "offsets_per_term_avg": ratio("total_length", "postings"),
        "offset_bits_per_record_avg": math.nan,
    }


def _errors(failures: Iterable[IndexInfo.Failure]) -> dict[str, Any]:
    ordered = sorted(failures, key=lambda failure: failure.stamp)
    return {
        "indexing failures": sum(failure.count for failure in ordered),
        "last indexing error": ordered[-1].error if ordered else "N/A",
        "last indexing error key": ordered[-1].key if ordered else b"N/A",
    }
