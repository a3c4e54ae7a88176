"""A field's values in one segment, laid out for range filters, sorting and aggregation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from common.jit.define import Float64s, Int32s


@dataclass(frozen=True)
class Column:
    """A row for each value, ordered by document. A document may have none, or several."""

    docs: Int32s
    values: NDArray[Any]

    def first_numbers(self, size: int) -> Float64s:
        """Each document's first value, or NaN."""
        numbers = np.full(size, np.nan)
        numbers[self.docs[::-1]] = self.values[::-1]
        return numbers

    def is_single_valued(self) -> bool:
        return bool((self.docs[1:] != self.docs[:-1]).all())


@dataclass(frozen=True)
class Strings:
    """A code for each document, or -1. The values are sorted, so codes compare as they do."""

    codes: Int32s
    values: list[bytes]

    @classmethod
    def of(cls, codes: NDArray[Any], values: Sequence[bytes]) -> Self:
        """From codes into values that may be in any order, repeated or unused."""
        used = np.zeros(len(values) + 1, np.bool_)
        used[codes] = True
        ordered = sorted({values[code] for code in used[:-1].nonzero()[0].tolist()})
        places = dict(zip(ordered, range(len(ordered)), strict=True))
        recoded = np.array([*(places.get(value, -1) for value in values), -1], np.int32)
        return cls(recoded[codes], ordered)
