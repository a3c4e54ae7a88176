"""Reading LOAD, APPLY, FILTER, GROUPBY, SORTBY and LIMIT from a command's arguments.

reader = StepReader(settings)
while reader.accept(arguments): ...
steps = reader.finish()
"""

from collections.abc import Callable
from dataclasses import replace

from common.arguments import (
    NO_ARGUMENT,
    WRONG_TYPE,
    Arguments,
    BadArgumentError,
    parse_integer,
)
from common.errors import CommandError, shown
from common.expressions.parser import Expression, parse_expression
from common.pipeline.reducers.table import REDUCERS
from common.pipeline.steps import (
    Apply,
    Arrange,
    Filter,
    GroupBy,
    Load,
    LoadAll,
    Reduce,
    SortKey,
    Step,
)
from common.settings import UNLIMITED, Settings

MAX_SORT_KEYS = 8
_DEFAULT_ALIAS = b"__generated_alias"


class StepReader:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._steps: list[Step] = []
        self._groupings = 0
        # Where the SORTBY or LIMIT is that the next one joins: no step since has dropped rows.
        self._arrange_at: int | None = None

    def accept(self, arguments: Arguments) -> bool:
        """Read the step that comes next, if one does."""
        read = _READERS.get(arguments.peek())
        if read:
            arguments.position += 1
            read(self, arguments)
        return read is not None

    def finish(self) -> tuple[Step, ...]:
        return tuple(self._steps)

    def _load(self, arguments: Arguments) -> None:
        if self._groupings:
            raise CommandError("LOAD cannot be applied after projectors or reducers")
        if arguments.accept(b"*"):
            self._steps.append(LoadAll())
            return
        fields = Arguments(arguments.take_list("LOAD"))
        while fields:
            source = name = fields.take("LOAD").removeprefix(b"@")
            if fields.accept(b"AS"):
                if not fields:
                    raise CommandError("LOAD path AS name - must be accompanied with NAME")
                if fields.peek() == b"AS":
                    raise CommandError("Alias for LOAD cannot be `AS`")
                name = fields.take("AS")
            self._steps.append(Load(source, name))

    def _expression(self, arguments: Arguments) -> Expression:
        return parse_expression(arguments.take("APPLY/FILTER"), self._settings)

    def _apply(self, arguments: Arguments) -> None:
        expression = self._expression(arguments)
        name = expression.text
        if arguments.accept(b"AS"):
            if not arguments:
                raise CommandError("AS needs argument")
            name = arguments.take("AS")
        self._steps.append(Apply(expression, name))

    def _filter(self, arguments: Arguments) -> None:
        self._steps.append(Filter(self._expression(arguments)))
        self._arrange_at = None

    def _group(self, arguments: Arguments) -> None:
        self._groupings += 1
        if self._groupings > self._settings.max_nesting:  # each can nest arrays one deeper
            raise CommandError(
                f"Too many GROUPBY steps: MAX_NESTING is {self._settings.max_nesting}"
            )
        keys = arguments.take_list("GROUPBY")
        for key in keys:
            if not key.startswith(b"@"):
                hint = f"Unknown property `{shown(key)}`. Did you mean `@{shown(key)}`?"
                raise BadArgumentError("GROUPBY", hint)
        reducers = []
        while arguments.accept(b"REDUCE"):
            reducers.append(_read_reducer(arguments))
        self._steps.append(GroupBy(tuple(key[1:] for key in keys), tuple(reducers)))
        self._arrange_at = None

    def _sort(self, arguments: Arguments) -> None:
        keys = _read_sort_keys(arguments.take_list("SORTBY"))
        step = self._open_arrange()
        if step.keys is not None:
            step = Arrange()
        elif self._arrange_at is not None:
            del self._steps[self._arrange_at]  # a LIMIT before a SORTBY pages the sorted rows
        if arguments.accept(b"MAX"):
            most = parse_integer(arguments.take("MAX")) if arguments else None
            if most is None or most < 0:
                raise BadArgumentError("MAX", WRONG_TYPE)
            step = replace(step, count=most or step.count)
        self._arrange_at = len(self._steps)
        self._steps.append(replace(step, keys=keys))

    def _limit(self, arguments: Arguments) -> None:
        if len(arguments) < 2:
            raise CommandError("LIMIT requires two arguments")
        offset, count = (parse_integer(arguments.take("LIMIT")) for _ in range(2))
        if offset is None or count is None or min(offset, count) < 0:
            raise CommandError("LIMIT needs two numeric arguments")
        if count > (most := self._settings.max_aggregate_results) and most < UNLIMITED:
            raise CommandError(f"LIMIT exceeds maximum of {most}")
        if offset > self._settings.max_search_results:
            raise CommandError(f"OFFSET exceeds maximum of {self._settings.max_search_results}")
        step = replace(self._open_arrange(), offset=offset, count=count)
        if self._arrange_at is None:
            self._arrange_at = len(self._steps)
            self._steps.append(step)
        self._steps[self._arrange_at] = step

    def _open_arrange(self) -> Arrange:
        step = None if self._arrange_at is None else self._steps[self._arrange_at]
        return step if isinstance(step, Arrange) else Arrange()


_READERS: dict[bytes, Callable[[StepReader, Arguments], None]] = {
    b"LOAD": StepReader._load,
    b"APPLY": StepReader._apply,
    b"FILTER": StepReader._filter,
    b"GROUPBY": StepReader._group,
    b"SORTBY": StepReader._sort,
    b"LIMIT": StepReader._limit,
}


def _read_sort_keys(words: list[bytes]) -> tuple[SortKey, ...]:
    keys: list[SortKey] = []
    for word in words:
        if word.startswith(b"@"):
            if len(keys) == MAX_SORT_KEYS:
                raise CommandError(f"Cannot sort by more than {MAX_SORT_KEYS} fields")
            keys.append(SortKey(word[1:]))
        elif word.upper() not in (b"ASC", b"DESC"):
            raise CommandError(f"MISSING ASC or DESC after sort field ({shown(word)})")
        elif keys:
            keys[-1] = SortKey(keys[-1].name, word.upper() == b"DESC")
    return tuple(keys)


def _read_reducer(arguments: Arguments) -> Reduce:
    if not arguments:
        raise BadArgumentError("REDUCE", NO_ARGUMENT)
    spelling = arguments.take("REDUCE")
    words = arguments.take_list(shown(spelling))
    if arguments.accept(b"AS"):
        name = arguments.take("AS")
    else:
        name = (_DEFAULT_ALIAS + spelling + b",".join(w.lstrip(b"@") for w in words)).lower()
    reducer = shown(spelling.upper())
    if reducer not in REDUCERS:
        raise CommandError(f"No such reducer: {shown(spelling)}")
    rest = Arguments(words)
    operands = REDUCERS[reducer].read(rest, shown(spelling))
    if rest:
        raise unknown_argument(rest, shown(spelling))
    return Reduce(reducer, operands, name)


def unknown_argument(arguments: Arguments, place: str) -> CommandError:
    word = shown(arguments.values[arguments.position])
    return CommandError(f"Unknown argument `{word}` at position {arguments.position} for {place}")
