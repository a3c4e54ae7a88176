"""The arguments that shape how a query is read, in every command that takes one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from common.arguments import Arguments, BadArgumentError
from common.errors import CommandError, shown
from common.query.scope import named_fields
from common.query.tree import FieldSet, Node
from common.schema import Schema
from common.settings import MAX_DIALECT, Settings


@dataclass(frozen=True)
class QueryOptions:
    dialect: int = 1
    parameters: Mapping[bytes, bytes] = field(default_factory=dict)
    verbatim: bool = False
    timeout_ms: int = 0  # 0 is no deadline
    partial: bool = False  # answer without the shards that are down or late

    keep_stop_words: bool = False
    language: str | None = None  # None is the index's
    expander: str = "DEFAULT"
    slop: int | None = None
    in_order: bool = False
    in_fields: tuple[bytes, ...] = ()
    filters: tuple[Node, ...] = ()  # FILTER, GEOFILTER and INKEYS

    def searched_fields(self, schema: Schema) -> FieldSet:
        return named_fields(schema, self.in_fields) if self.in_fields else None


class OptionReader:
    """Reads the options that FT.SEARCH, FT.AGGREGATE and FT.HYBRID share."""

    def __init__(self, settings: Settings) -> None:
        self._dialect = settings.default_dialect
        self._parameters: dict[bytes, bytes] = {}
        self._verbatim = False
        self._timeout_ms = settings.timeout_ms
        self._partial = settings.on_timeout == "return"

    def accept(self, arguments: Arguments) -> bool:
        """Take the next option if it is one of these."""
        if arguments.accept(b"DIALECT"):
            self._dialect = _dialect(arguments)
        elif arguments.accept(b"PARAMS"):
            if self._parameters:
                raise CommandError(
                    "Multiple PARAMS are not allowed. Parameters can be defined only once"
                )
            self._parameters = _parameters(arguments.take_list("PARAMS"))
        elif arguments.accept(b"VERBATIM"):
            self._verbatim = True
        elif arguments.accept(b"TIMEOUT"):
            self._timeout_ms = _timeout(arguments)
        elif arguments.accept(b"SOMESHARDS"):
            self._partial = True
        elif arguments.accept(b"ALLSHARDS"):
            self._partial = False
        else:
            return False
        return True

    def finish(self, others: QueryOptions | None = None) -> QueryOptions:
        """What was read, with the command's own options from `others`."""
        return replace(
            others or QueryOptions(),
            dialect=self._dialect,
            parameters=self._parameters,
            verbatim=self._verbatim,
            timeout_ms=self._timeout_ms,
            partial=self._partial,
        )


def _dialect(arguments: Arguments) -> int:
    if not arguments:
        raise CommandError("Need an argument for DIALECT")
    try:
        return arguments.take_integer("DIALECT", 1, MAX_DIALECT)
    except BadArgumentError:
        raise CommandError(
            f"DIALECT requires a non negative integer >=1 and <= {MAX_DIALECT}"
        ) from None


def _timeout(arguments: Arguments) -> int:
    if not arguments:
        raise CommandError("Need argument for TIMEOUT")
    try:
        return min(arguments.take_integer("TIMEOUT"), 2**31 - 1)
    except BadArgumentError:
        raise CommandError("TIMEOUT requires a non negative integer") from None


def _parameters(values: list[bytes]) -> dict[bytes, bytes]:
    if not values or len(values) % 2:
        raise CommandError("Parameters must be specified in PARAM VALUE pairs")
    parameters: dict[bytes, bytes] = {}
    for name, value in zip(values[::2], values[1::2], strict=True):
        if name in parameters:
            raise CommandError(f"Duplicate parameter `{shown(name)}`")
        parameters[name] = value
    return parameters
