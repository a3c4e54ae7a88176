"""Builds one segment from a batch of stored rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from common.expressions.conditions import admitted
from common.legacy import any_unsaved, is_unsaved
from common.records import Row
from common.schema import Schema
from common.settings import Settings
from shard.index.attributes import read_contexts, read_scores
from shard.index.extraction import extract
from shard.index.failures import Failure
from shard.index.inversion import invert
from shard.index.readers import READERS, read_column
from shard.index.segment import (
    Arrays,
    Segment,
    column_arrays,
    keeps_strings,
    serial_arrays,
    strings_arrays,
)
from shard.index.spans import Packed


@dataclass(frozen=True)
class Built:
    segment: Segment | None  # None when no row is to be indexed
    failures: list[Failure]


def build_segment(schema: Schema, settings: Settings, rows: Sequence[Row]) -> Built:
    return _build(schema, settings, admitted(schema, rows))


def _build(schema: Schema, settings: Settings, rows: Sequence[Row]) -> Built:
    if not rows:
        return Built(None, [])
    serials, keys, slots, _, values, stamps = zip(*rows, strict=True)
    documents, packed_keys = Packed.of(values), Packed.of(keys)
    shown = documents
    if any_unsaved(values):
        shown = Packed.of([b"" if is_unsaved(value) else value for value in values])
    arrays: Arrays = {
        **serial_arrays(np.array(serials, np.int64)),
        "stamps": np.array(stamps, np.int64),
        "slots": np.array(slots, np.int16),
        "scores": read_scores(schema, documents),
        "key_bytes": packed_keys.data,
        "key_starts": packed_keys.starts,
        "value_bytes": shown.data,
        "value_starts": shown.starts,
    }
    extracted = extract(documents, schema.fields, schema.on_json)
    found = [one.since(arrays["stamps"]) for one in extracted]
    failures = []
    failed: set[int] = set()
    for one in found:
        errors = one.errors
        if one.field.type in READERS and len(one.docs):
            column, unreadable = read_column(one)
            arrays |= column_arrays(one.field, column, len(rows))
            errors = errors | unreadable
        elif keeps_strings(one.field):
            arrays |= strings_arrays(one.field, one.first_strings(len(rows)))
        if errors:
            last = max(errors, key=stamps.__getitem__)
            failures.append(
                Failure(one.field.number, len(errors), errors[last], keys[last], stamps[last])
            )
            failed.update(errors)
    if failed and settings.on_invalid_field == "skip-document":
        sound = [row for doc, row in enumerate(rows) if doc not in failed]
        return Built(_build(schema, settings, sound).segment, failures)
    arrays |= invert(schema, settings, found, read_contexts(schema, documents, arrays["stamps"]))
    return Built(Segment(schema, arrays), failures)
