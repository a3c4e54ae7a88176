"""Answers that leave out part of the data. They are opt-in, warned of and counted."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass
class PartialResults:
    count: int = 0

    def record(self, missing: Sequence[int], incomplete: bool = False) -> list[str]:
        """The warnings for one answer. `missing` are the shards that were down or late."""
        warnings = [f"Partial results: shard {shard} did not answer" for shard in missing]
        if incomplete:
            warnings.append("Partial results: the index is still being built")
        self.count += bool(warnings)
        return warnings


PARTIAL_RESULTS = PartialResults()
