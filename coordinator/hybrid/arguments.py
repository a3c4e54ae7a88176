"""FT.HYBRID's arguments: SEARCH, VSIM and COMBINE in that order, then steps and options."""

import math
from dataclasses import dataclass, replace

from common.arguments import Arguments, BadArgumentError
from common.errors import CommandError, shown
from common.expressions.conditions import KEY_PROPERTY
from common.pipeline.arguments import StepReader, unknown_argument
from common.pipeline.steps import Arrange, GroupBy, Load, LoadAll, Step
from common.query.options import OptionReader, QueryOptions
from common.settings import Settings
from coordinator.aggregate.arguments import CursorOptions, read_cursor
from coordinator.search.arguments import OPTIONS, SearchArguments

_ALIAS = b"YIELD_SCORE_AS"
_TANH = b"BM25STD.TANH"
_DEFAULT_K = 10
_DEFAULT_WINDOW = 20
_LEAST_DIALECT = 2


@dataclass(frozen=True)
class TextClause:
    query: bytes
    scorer: str
    squashed: bool  # BM25STD.TANH
    alias: bytes | None


@dataclass(frozen=True)
class VectorClause:
    field: bytes
    vector: bytes  # or the $name of a parameter
    k: int
    radius: float | None  # with RANGE, in place of `k`
    attributes: tuple[tuple[bytes, bytes], ...]
    filter: bytes | None
    alias: bytes | None


@dataclass(frozen=True)
class Combination:
    linear: bool = False  # or else by reciprocal rank
    window: int | None = None
    constant: float = 60.0
    alpha: float = 0.3
    beta: float = 0.7
    alias: bytes | None = None


@dataclass(frozen=True)
class HybridArguments:
    text: TextClause
    vector: VectorClause
    combination: Combination
    steps: tuple[Step, ...]
    options: QueryOptions
    cursor: CursorOptions | None
    explain: bool

    @property
    def window(self) -> int:
        """How many of each ranking's best take part."""
        return self.combination.window or max(_DEFAULT_WINDOW, self.vector.k)


def read_arguments(args: list[bytes], settings: Settings) -> HybridArguments:
    """`args` is the whole command."""
    arguments = Arguments(args, 2)
    text, vector = _read_text(arguments), _read_vector(arguments)
    combination = _read_combination(arguments) if arguments.accept(b"COMBINE") else None
    dialect = max(settings.default_dialect, _LEAST_DIALECT)
    reader, shared = StepReader(settings), OptionReader(replace(settings, default_dialect=dialect))
    cursor, explain = None, False
    while arguments:
        if arguments.accept(b"WITHCURSOR"):
            cursor = read_cursor(arguments, settings)
        elif arguments.accept(b"EXPLAINSCORE"):
            explain = True
        elif not (reader.accept(arguments) or shared.accept(arguments)):
            raise unknown_argument(arguments, "FT.HYBRID")
    steps = reader.finish()
    given = HybridArguments(
        text, vector, combination or Combination(), steps, shared.finish(), cursor, explain
    )
    if cursor and (combination or explain or not all(isinstance(s, Load | LoadAll) for s in steps)):
        raise CommandError(
            "WITHCURSOR reads each ranking by itself: it takes LOAD, but no COMBINE or other step"
        )
    if explain and any(isinstance(step, GroupBy) for step in steps):
        raise CommandError("EXPLAINSCORE cannot be used with GROUPBY")
    if any(isinstance(step, Arrange) and step.offset and step.count == 0 for step in steps):
        raise CommandError("The offset of a LIMIT must be 0 when its count is 0")
    if given.window > settings.max_search_results:
        raise CommandError(f"WINDOW or K exceeds maximum of {settings.max_search_results}")
    aliases = [clause.alias for clause in (text, vector, given.combination) if clause.alias]
    for alias in aliases:
        if aliases.count(alias) > 1 or alias == KEY_PROPERTY:
            raise CommandError(f"Property `{shown(alias)}` specified more than once")
    return given


def _expect(arguments: Arguments, keyword: bytes) -> None:
    if not arguments.accept(keyword):
        raise CommandError(f"{keyword.decode()} is required, and was expected at this point")


def _read_text(arguments: Arguments) -> TextClause:
    _expect(arguments, b"SEARCH")
    query, alias = arguments.take("SEARCH"), None
    search, squashed = SearchArguments(scorer="BM25STD"), False
    while True:
        if arguments.accept(_ALIAS):
            alias = arguments.take(_ALIAS.decode())
        elif not arguments.accept(b"SCORER"):
            return TextClause(query, "BM25STD" if squashed else search.scorer, squashed, alias)
        elif not (squashed := arguments.accept(_TANH)):
            OPTIONS[b"SCORER"](search, arguments)


def _read_vector(arguments: Arguments) -> VectorClause:
    _expect(arguments, b"VSIM")
    field, vector = arguments.take("VSIM"), arguments.take("VSIM")
    if not field.startswith(b"@"):
        raise CommandError(f"Missing @ prefix for vector field name `{shown(field)}`")
    k, radius = _DEFAULT_K, None
    pairs: dict[bytes, bytes] = {}
    if arguments.accept(b"KNN"):
        pairs = _read_pairs(arguments, "KNN", (b"K", b"EF_RUNTIME"))
        k = _value(pairs, b"K").take_integer("K", 1)
    elif arguments.accept(b"RANGE"):
        pairs = _read_pairs(arguments, "RANGE", (b"RADIUS", b"EPSILON"))
        radius = _value(pairs, b"RADIUS").take_number("RADIUS")
    condition = arguments.take("FILTER") if arguments.accept(b"FILTER") else None
    alias = _read_alias(arguments, pairs)
    return VectorClause(field[1:], vector, k, radius, tuple(pairs.items()), condition, alias)


def _read_combination(arguments: Arguments) -> Combination:
    method = arguments.take("COMBINE").upper()
    if method not in (b"RRF", b"LINEAR"):
        raise BadArgumentError("COMBINE", f"`{shown(method)}` is neither RRF nor LINEAR")
    weights = (b"CONSTANT",) if method == b"RRF" else (b"ALPHA", b"BETA")
    counted = arguments.peek().isdigit()
    pairs = _read_pairs(arguments, method.decode(), (b"WINDOW", *weights)) if counted else {}
    window = _value(pairs, b"WINDOW").take_integer("WINDOW", 1) if b"WINDOW" in pairs else None
    given = Combination(method == b"LINEAR", window, alias=_read_alias(arguments, pairs))
    constant = _weight(pairs, b"CONSTANT", given.constant)
    if constant < 0:
        raise BadArgumentError("CONSTANT", "it cannot be negative")
    alpha, beta = _weight(pairs, b"ALPHA", given.alpha), _weight(pairs, b"BETA", given.beta)
    return replace(given, constant=constant, alpha=alpha, beta=beta)


def _read_pairs(arguments: Arguments, clause: str, names: tuple[bytes, ...]) -> dict[bytes, bytes]:
    words = Arguments(arguments.take_list(clause))
    pairs: dict[bytes, bytes] = {}
    while words:
        if (name := words.peek()) not in (*names, _ALIAS):
            raise unknown_argument(words, clause)
        if name in pairs:
            raise BadArgumentError(clause, f"{name.decode()} is given twice")
        words.position += 1
        pairs[name] = words.take(name.decode())
    return pairs


def _read_alias(arguments: Arguments, pairs: dict[bytes, bytes]) -> bytes | None:
    """It may stand among a clause's counted arguments, or after them."""
    inside = pairs.pop(_ALIAS, None)
    return (
        arguments.take(_ALIAS.decode()) if inside is None and arguments.accept(_ALIAS) else inside
    )


def _value(pairs: dict[bytes, bytes], name: bytes) -> Arguments:
    return Arguments([pairs.pop(name)] if name in pairs else [])


def _weight(pairs: dict[bytes, bytes], name: bytes, default: float) -> float:
    weight = _value(pairs, name).take_number(name.decode()) if name in pairs else default
    if not math.isfinite(weight):
        raise BadArgumentError(name.decode(), "it must be finite")
    return weight
