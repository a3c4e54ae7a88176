"""Which of a query's words are misspelt, and what they may have meant."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from common import terms
from common.analysis import fold
from common.generated.query_pb2 import Pattern
from common.schema import Schema
from coordinator.cluster.cluster import Cluster
from coordinator.spelling.scans import scan_terms


@dataclass(frozen=True)
class Check:
    words: Sequence[tuple[bytes, tuple[int, ...]]]  # each with its fields; none means any
    distance: int
    included: Sequence[bytes]  # more words to offer
    excluded: Sequence[bytes]  # more words to accept
    full: bool  # FULLSCOREINFO


@dataclass(frozen=True)
class Verdict:
    word: bytes
    # Words with their document counts, best first. None if a document holds the word itself.
    suggestions: list[tuple[bytes, int]] | None


@dataclass(frozen=True)
class Corrections:
    verdicts: list[Verdict]
    documents: int


class _Scan(NamedTuple):
    word: bytes
    distance: int
    fields: tuple[int, ...] = ()


async def correct(cluster: Cluster, schema: Schema, check: Check) -> Corrections:
    scans = list(dict.fromkeys(_scans(schema, check)))
    patterns = [
        Pattern(kind=Pattern.FUZZY, namespace=terms.WORD, text=word, distance=most, fields=fields)
        for word, most, fields in scans
    ]
    found = await scan_terms(cluster, schema, patterns)
    counts = dict(zip(scans, found.counts, strict=True))
    accepted = set(map(fold, check.excluded))
    offered = {word: fold(word).decode(errors="replace") for word in check.included}
    verdicts = []
    for word, fields in check.words:
        anywhere = counts[_Scan(word, check.distance)]
        if word in anywhere or counts.get(_Scan(fold(word, accents=True), 0, _folding(schema))):
            verdicts.append(Verdict(word, None))
        elif word not in accepted:
            # As in RediSearch, a field decides which words are offered, but not their counts.
            near = {each: anywhere[each] for each in counts[_Scan(word, check.distance, fields)]}
            listed = _near(word, offered, check.distance)
            near |= {each: 0 for each in listed if fold(each) not in anywhere}
            ranked = sorted(near.items(), key=lambda item: (-item[1], item[0]))
            verdicts.append(Verdict(word, ranked))
    return Corrections(verdicts, found.documents)


def _scans(schema: Schema, check: Check) -> Iterator[_Scan]:
    folding = _folding(schema)
    for word, fields in check.words:
        yield _Scan(word, check.distance)
        yield _Scan(word, check.distance, fields)
        if folding:
            yield _Scan(fold(word, accents=True), 0, folding)


def _folding(schema: Schema) -> tuple[int, ...]:
    """The fields that hold words without their accents."""
    return tuple(field.text_number for field in schema.text_fields if field.text.fold_accents)


def _near(word: bytes, folded_forms: Mapping[bytes, str], distance: int) -> list[bytes]:
    from rapidfuzz.distance import Levenshtein
    from rapidfuzz.process import extract

    text = word.decode(errors="replace")
    matches = extract(
        text, folded_forms, scorer=Levenshtein.distance, score_cutoff=distance + 1, limit=None
    )

    def overruns(form: str) -> bool:
        """The rule of a fuzzy word: a match but for a last character, near a start of the word."""
        return Levenshtein.distance(text, form[:-1]) <= distance and any(
            Levenshtein.distance(text[:end], form) <= distance for end in range(len(text))
        )

    return [listed for form, edits, listed in matches if edits <= distance or overruns(form)]
