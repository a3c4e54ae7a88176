"""What a document says about itself outside the schema's fields: language, score and payload."""

from bisect import bisect_right

import numpy as np

from common.analysis import language_named
from common.arguments import parse_number
from common.jit.define import Float64s, Int64s
from common.schema import Schema
from shard.index.columns import Strings
from shard.index.extraction import load_strings
from shard.index.inversion import Contexts
from shard.index.spans import Packed

_FIRST_VALUE_DIALECT = 1


def _read(schema: Schema, documents: Packed, identifier: bytes | None) -> Strings:
    if identifier is None:
        return Strings(np.full(len(documents), -1, np.int32), [])
    return load_strings(documents, identifier, schema.on_json, _FIRST_VALUE_DIALECT)


def language_of(schema: Schema, name: bytes | None) -> str:
    """An unknown language gives the index's, as in RediSearch."""
    return (language_named(name) if name else None) or schema.language


def read_scores(schema: Schema, documents: Packed) -> Float64s:
    """Rounded to 32 bits, as RediSearch keeps them. One that is no number gives the index's."""
    texts = _read(schema, documents, schema.score_field)
    numbers = map(parse_number, texts.values)
    scores = [schema.score if number is None else number for number in numbers]
    with np.errstate(over="ignore"):
        rounded = np.array([*scores, schema.score]).astype(np.float32).astype(np.float64)
    return rounded[texts.codes]


def read_contexts(schema: Schema, documents: Packed, stamps: Int64s) -> Contexts:
    moments = sorted({synonym.since for synonym in schema.synonyms if synonym.since})
    if schema.language_field is None and not moments:
        return Contexts([(schema.language, schema.synonyms)], np.zeros(len(documents), np.int64))
    names = _read(schema, documents, schema.language_field)
    languages = [language_of(schema, name) for name in [*names.values, None]]
    known = sorted(set(languages))
    language_codes = np.array([known.index(language) for language in languages])[names.codes]
    epochs = np.searchsorted(np.array(moments, np.int64), stamps, side="right")
    distinct, codes = np.unique(epochs * len(known) + language_codes, return_inverse=True)
    pairs = []
    for epoch, language in (divmod(pair, len(known)) for pair in distinct.tolist()):
        current = (one for one in schema.synonyms if bisect_right(moments, one.since) <= epoch)
        pairs.append((known[language], tuple(current)))
    return Contexts(pairs, codes)
