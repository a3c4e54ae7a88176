"""FT.CONFIG's options. Each of RediSearch's is a setting, an ignored hint, or fixed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from common.arguments import Arguments, BadArgumentError
from common.errors import CommandError
from common.settings import MAX_DIALECT, UNLIMITED, Settings

_MOST = 2**31 - 1
_Read = Callable[[Arguments], Any]


def _text(value: object) -> str:
    return str(value).lower()


@dataclass(frozen=True)
class Setting:
    description: str
    attribute: str
    read: _Read
    write: Callable[[Any], str] = _text

    def value(self, name: str, settings: Settings) -> str | None:
        return self.write(getattr(settings, self.attribute))

    def changed(self, name: str, settings: Settings, arguments: Arguments) -> Settings:
        return replace(settings, **{self.attribute: self.read(arguments)})


@dataclass(frozen=True)
class Hint:
    """It tunes a part of RediSearch that Shoal lacks, and changes no reply."""

    default: str
    read: _Read
    description: str = "Accepted for compatibility, and ignored"

    def value(self, name: str, settings: Settings) -> str | None:
        return dict(settings.hints).get(name, self.default)

    def changed(self, name: str, settings: Settings, arguments: Arguments) -> Settings:
        hints = {**dict(settings.hints), name: _text(self.read(arguments))}
        return replace(settings, hints=tuple(sorted(hints.items())))


@dataclass(frozen=True)
class Fixed:
    default: str | None
    description: str = "Shown for compatibility, and cannot be set"

    def value(self, name: str, settings: Settings) -> str | None:
        return self.default

    def changed(self, name: str, settings: Settings, arguments: Arguments) -> Settings:
        raise CommandError("Not modifiable at runtime")


def _between(least: int, most: int = _MOST) -> _Read:
    return lambda arguments: arguments.take_integer("", least, most)


def _one_of(words: dict[bytes, object], refusal: str) -> _Read:
    def read(arguments: Arguments) -> object:
        if (word := arguments.take("").lower()) not in words:
            raise CommandError(refusal)
        return words[word]

    return read


def _limit(description: str, attribute: str, off: int) -> Setting:
    """A count that a negative number or `unlimited` turns off."""

    def read(arguments: Arguments) -> int:
        value = -1 if arguments.accept(b"UNLIMITED") else arguments.take_integer("", -_MOST)
        return off if not 0 <= value <= _MOST else value

    return Setting(description, attribute, read, lambda n: "unlimited" if n == off else str(n))


def _dialect(arguments: Arguments) -> int:
    if (dialect := arguments.take_integer("", 1)) > MAX_DIALECT:
        raise CommandError(f"Default dialect version cannot be higher than {MAX_DIALECT}")
    return dialect


def _stem_length(arguments: Arguments) -> int:
    if (length := arguments.take_integer("", 0, _MOST)) < 2:
        raise CommandError("Minimum stem length cannot be lower than 2")
    return length


_BOOLEAN = _one_of({b"true": True, b"false": False}, "Expected true or false")
_EXPANSIONS = _limit("Most terms that a pattern stands for", "max_expansions", 0)

OPTIONS: dict[str, Setting | Hint | Fixed] = {
    "EXTLOAD": Fixed(None, "Extensions are loaded at start, with --extension"),
    "NOGC": Fixed("false"),
    "MINPREFIX": Setting("Fewest bytes in a prefix, suffix or infix", "min_prefix", _between(1)),
    "MINSTEMLEN": Setting("MINSTEMSIZE of new indexes", "min_stem_length", _stem_length),
    "FORKGC_SLEEP_BEFORE_EXIT": Hint("0", _between(0)),
    "MAXDOCTABLESIZE": Fixed("1000000"),
    "MAXSEARCHRESULTS": _limit("Most hits in FT.SEARCH's LIMIT", "max_search_results", UNLIMITED),
    "MAXAGGREGATERESULTS": _limit(
        "Most rows in FT.AGGREGATE's LIMIT", "max_aggregate_results", UNLIMITED
    ),
    "MAXEXPANSIONS": _EXPANSIONS,
    "MAXPREFIXEXPANSIONS": _EXPANSIONS,
    "TIMEOUT": Setting("Query (search) timeout", "timeout_ms", _between(0)),
    "FRISOINI": Fixed(None, "Chinese words are loaded at start, with --chinese-dictionary"),
    "ON_TIMEOUT": Setting(
        "Whether a query fails or returns what it has when a shard is down or late",
        "on_timeout",
        _one_of({b"fail": "fail", b"return": "return"}, "Invalid ON_TIMEOUT value"),
    ),
    "GCSCANSIZE": Hint("100", _between(1)),
    "MIN_PHONETIC_TERM_LEN": Setting(
        "Fewest bytes in a word indexed by its sound", "min_phonetic_term_length", _between(1)
    ),
    "GC_POLICY": Fixed("fork"),
    "FORK_GC_RUN_INTERVAL": Hint("30", _between(1)),
    "FORK_GC_CLEAN_THRESHOLD": Hint("100", _between(0)),
    "FORK_GC_RETRY_INTERVAL": Hint("5", _between(1)),
    "FORK_GC_CLEAN_NUMERIC_EMPTY_NODES": Hint("true", lambda _: True),
    "_FORK_GC_CLEAN_NUMERIC_EMPTY_NODES": Hint("true", _BOOLEAN),
    "UNION_ITERATOR_HEAP": Hint("20", _between(1)),
    "CURSOR_MAX_IDLE": Setting(
        "Most milliseconds that a cursor may lie idle", "cursor_max_idle_ms", _between(1)
    ),
    "NO_MEM_POOLS": Fixed("false"),
    "PARTIAL_INDEXED_DOCS": Fixed("false"),
    "UPGRADE_INDEX": Fixed("Upgrade config for upgrading"),
    "_NUMERIC_COMPRESS": Hint("false", _BOOLEAN),
    "_FREE_RESOURCE_ON_THREAD": Hint("true", _BOOLEAN),
    "_PRINT_PROFILE_CLOCK": Setting("Whether FT.PROFILE shows times", "profile_clock", _BOOLEAN),
    "RAW_DOCID_ENCODING": Fixed("false"),
    "_NUMERIC_RANGES_PARENTS": Hint("0", _between(0, 2)),
    "DEFAULT_DIALECT": Setting("Dialect of a query that names none", "default_dialect", _dialect),
    "VSS_MAX_RESIZE": Hint("0", _between(0)),
    "MULTI_TEXT_SLOP": Fixed(
        str(Settings.multi_text_slop), "Positions left between the values of a JSON array"
    ),
    "BG_INDEX_SLEEP_GAP": Fixed("100"),
    "_PRIORITIZE_INTERSECT_UNION_CHILDREN": Hint("false", _BOOLEAN),
    "ON_INVALID_FIELD": Setting(
        "What is left out of an index when a value does not suit its field",
        "on_invalid_field",
        _one_of(
            {b"skip-field": "skip-field", b"skip-document": "skip-document"},
            "ON_INVALID_FIELD is skip-field or skip-document",
        ),
    ),
    "MAX_FUZZY_DISTANCE": Setting("Greatest fuzzy distance", "max_fuzzy_distance", _between(0, 3)),
    # Python's own stack sets the upper bound.
    "MAX_NESTING": Setting(
        "Deepest query, expression, JSON document or JSONPath", "max_nesting", _between(1, 200)
    ),
    "MAX_QUERY_TOKENS": Setting("Most tokens in a query", "max_query_tokens", _between(1)),
    "MAX_QUERY_MEMORY": Setting(
        "Most bytes that an aggregation may hold", "max_query_memory", _between(1, 2**62)
    ),
    "MAX_CURSORS": Setting("Most open cursors on a coordinator", "max_cursors", _between(0)),
    "MAX_VECTOR_DIMENSION": Setting("Greatest DIM", "max_vector_dimension", _between(1)),
}


def change_option(settings: Settings, name: str, arguments: Arguments) -> Settings:
    if name not in OPTIONS:
        raise CommandError("Invalid option")
    try:
        return OPTIONS[name].changed(name, settings, arguments)
    except BadArgumentError as error:
        raise CommandError(error.reason) from None
