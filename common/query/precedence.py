"""How far each operator reaches. RediSearch's dialects differ in this, and clients rely on it.

Each set holds the tokens that carry an operand on. Dialect 1 reads `-a b` as `-(a b)` because a
word is in its `negation` set, and later dialects read it as `(-a) b`.
"""

from dataclasses import dataclass

from common.query.scanner import Kind

_STARTS = frozenset(
    {
        *(Kind.WORD, Kind.NUMBER, Kind.PARAMETER, Kind.STARRED, Kind.WILDCARD, Kind.PERCENT),
        *(Kind.QUOTE, Kind.QUOTED, Kind.OPEN, Kind.MINUS, Kind.TILDE, Kind.FIELD, Kind.ISMISSING),
    }
)
ANYTHING = _STARTS | {Kind.BAR, Kind.ARROW}
NOT_TEXT = frozenset({Kind.FIELD, Kind.ISMISSING})

# From dialect 2, these join the operand before them ahead of any operator: `-a b*` is `-(a b*)`.
_CLINGING = frozenset({Kind.NUMBER, Kind.PARAMETER, Kind.STARRED, Kind.WILDCARD, Kind.PERCENT})


@dataclass(frozen=True)
class Precedence:
    intersection: frozenset[Kind]
    union: frozenset[Kind]
    negation: frozenset[Kind]
    optional: frozenset[Kind]
    modifier: frozenset[Kind]


FIRST_DIALECT = Precedence(
    intersection=frozenset({Kind.BAR, Kind.ARROW}),
    union=frozenset({Kind.ARROW}),
    negation=ANYTHING - {Kind.QUOTE, Kind.MINUS, Kind.TILDE},
    optional=ANYTHING - {Kind.TILDE},
    modifier=frozenset({Kind.BAR, Kind.ARROW}),
)
LATER_DIALECTS = Precedence(
    intersection=_CLINGING | {Kind.ARROW},
    union=ANYTHING - {Kind.BAR},
    negation=_CLINGING | {Kind.ARROW},
    optional=_CLINGING | {Kind.ARROW},
    modifier=_CLINGING,
)
