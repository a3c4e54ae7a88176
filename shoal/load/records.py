"""What reading a file gives, whatever its format."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

Note: TypeAlias = Callable[[str], None]  # tells the user of a choice that was made for them


class LoadError(Exception):
    """The file cannot be loaded as it is. The message names the cause, and a flag if any."""


class Record(NamedTuple):
    line: int
    values: dict[str, Any]
    text: str = ""  # a JSON record as it was written


class Problem(NamedTuple):
    line: int
    reason: str
    stored: bool = False


@lru_cache(maxsize=4096)
def field_name(heading: str) -> str:
    """A name that a query can use unescaped: ` Unit Price ` is `unit_price`."""
    return re.sub(r"\W+", "_", unicodedata.normalize("NFC", heading).lower()).strip("_")


def quoted(value: str) -> str:
    """A piece of the file in a message: short, and with no control characters."""
    return repr(value if len(value) <= 60 else f"{value[:60]}...")
