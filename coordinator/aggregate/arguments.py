"""FT.AGGREGATE's arguments: the pipeline's steps, and the options around them."""

from dataclasses import dataclass, replace

from common.arguments import Arguments
from common.errors import CommandError, shown
from common.pipeline.arguments import StepReader, unknown_argument
from common.pipeline.steps import Step
from common.query.options import OptionReader
from common.settings import Settings
from coordinator.search.arguments import OPTIONS, SearchArguments

_DEFAULT_PAGE = 1000
_LARGEST = 2**32 - 1
_AS_IN_SEARCH = frozenset(
    b"SCORER PAYLOAD EXPANDER LANGUAGE SLOP INORDER NOSTOPWORDS INFIELDS INKEYS FORMAT "
    b"WITHCOUNT WITHOUTCOUNT".split()
)
_ONLY_IN_SEARCH = frozenset(
    b"RETURN HIGHLIGHT SUMMARIZE NOCONTENT WITHSCORES EXPLAINSCORE WITHPAYLOADS "
    b"WITHSORTKEYS".split()
)


@dataclass(frozen=True)
class CursorOptions:
    count: int  # rows a read
    max_idle_ms: int


@dataclass(frozen=True)
class AggregateArguments:
    query: bytes
    search: SearchArguments
    add_scores: bool
    cursor: CursorOptions | None
    steps: tuple[Step, ...]


def read_arguments(args: list[bytes], settings: Settings) -> AggregateArguments:
    """`args` is the whole command."""
    arguments = Arguments(args[2:])
    if not arguments:
        raise CommandError("No query string provided")
    query = arguments.take("query")
    steps, shared, search = StepReader(settings), OptionReader(settings), SearchArguments()
    add_scores, cursor = False, None
    while arguments:
        keyword = arguments.peek()
        if steps.accept(arguments) or shared.accept(arguments):
            continue
        if arguments.accept(b"ADDSCORES"):
            add_scores = True
        elif arguments.accept(b"WITHCURSOR"):
            cursor = read_cursor(arguments, settings)
        elif keyword in _AS_IN_SEARCH and arguments.accept(keyword):
            OPTIONS[keyword](search, arguments)
        elif keyword in _ONLY_IN_SEARCH:
            raise CommandError(f"{shown(keyword)} is not supported on FT.AGGREGATE")
        else:
            raise unknown_argument(arguments, "<main>")
    search.options = shared.finish(replace(search.options, filters=tuple(search.keys)))
    return AggregateArguments(query, search, add_scores, cursor, steps.finish())


def read_cursor(arguments: Arguments, settings: Settings) -> CursorOptions:
    count, max_idle_ms = _DEFAULT_PAGE, settings.cursor_max_idle_ms
    while True:
        if arguments.accept(b"COUNT"):
            count = arguments.take_integer("COUNT", 1, _LARGEST)
        elif arguments.accept(b"MAXIDLE"):
            max_idle_ms = arguments.take_integer("MAXIDLE", 1, _LARGEST)
        else:
            return CursorOptions(count, min(max_idle_ms, settings.cursor_max_idle_ms))
