"""Counts the values that could not be indexed, for FT.INFO."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec


@dataclass(frozen=True)
class Failure:
    """How often a field failed, and its latest failure."""

    field: int
    count: int
    error: str
    key: bytes
    stamp: int


class Failures:
    """Kept beside the segments, as a restart does not read their documents again."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "failures.json"
        try:
            saved = msgspec.json.decode(self._path.read_bytes(), type=list[Failure])
        except (OSError, ValueError, msgspec.MsgspecError):
            saved = []
        self.by_field = {failure.field: failure for failure in saved}

    def add(self, failures: Iterable[Failure]) -> None:
        for failure in failures:
            earlier = self.by_field.get(failure.field, replace(failure, count=0))
            latest = failure if failure.stamp >= earlier.stamp else earlier
            self.by_field[failure.field] = replace(latest, count=earlier.count + failure.count)

    def save(self) -> None:
        if self.by_field:
            self._path.write_bytes(msgspec.json.encode(list(self.by_field.values())))
