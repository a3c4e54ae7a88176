"""An expander gives the other words that a query's word should match."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from common.terms import PHONETIC, STEM, SYNONYM

# The namespaces that each draws on.
BUILT_IN_EXPANDERS = {
    "DEFAULT": (SYNONYM, PHONETIC, STEM),
    "SBSTEM": (STEM,),
    "SYNONYM": (SYNONYM,),
    "PHONETIC": (PHONETIC,),
}


@dataclass(frozen=True)
class Token:
    text: str  # folded
    language: str  # the query's


@dataclass(frozen=True)
class Expansion:
    """Words that may stand in for a token. Several must all occur, or occur as a phrase."""

    text: str
    phrase: bool = False
    weight: float = 1.0


# Plans are cached, so an expander must give the same answer for the same token.
Expander: TypeAlias = Callable[[Token], Iterable[str | Expansion]]
