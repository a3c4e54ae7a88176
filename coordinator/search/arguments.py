"""FT.SEARCH's arguments. Each keyword is one entry in `OPTIONS`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from common.analysis import language_named
from common.arguments import Arguments, BadArgumentError, parse_number
from common.errors import CommandError, shown
from common.extensions import REGISTRY
from common.extensions.expanders import BUILT_IN_EXPANDERS
from common.generated.search_pb2 import Highlight, Scoring, SortKey, Summary
from common.plans import BUILT_IN_SCORERS
from common.query.attributes import MAX_SLOP
from common.query.clauses import METERS, circle, parse_bound
from common.query.options import OptionReader, QueryOptions
from common.query.tree import Keys, Node, Range
from common.settings import Settings

_FIRST_OPTION = 3
_DEFAULT_LIMIT = 10


@dataclass
class SearchArguments:
    """Filled in as the arguments are read."""

    options: QueryOptions = field(default_factory=QueryOptions)
    offset: int = 0
    limit: int = _DEFAULT_LIMIT
    sort: list[SortKey] = field(default_factory=list)
    scorer: str = "TFIDF"
    payload: bytes | None = None

    content: bool = True
    returned: dict[bytes, bytes] | None = None  # sources by name
    scores: bool = False
    explanations: bool = False
    payloads: bool = False
    sort_keys: bool = False
    expand: bool = False
    highlight: Highlight | None = None
    summary: Summary | None = None

    ranges: list[Node] = field(default_factory=list)
    circles: list[Node] = field(default_factory=list)
    keys: list[Node] = field(default_factory=list)

    def describe_scoring(self, scoring: Scoring) -> None:
        scoring.scorer = self.scorer
        if self.payload is not None:
            scoring.payload = self.payload


def read_search_arguments(args: list[bytes], settings: Settings) -> SearchArguments:
    """`args` is the whole command."""
    if len(args) < _FIRST_OPTION:
        raise CommandError("No query string provided")
    arguments = Arguments(args, _FIRST_OPTION)
    shared = OptionReader(settings)
    given = SearchArguments(limit=min(_DEFAULT_LIMIT, settings.max_search_results))
    while arguments:
        if option := OPTIONS.get(arguments.peek()):
            arguments.position += 1
            option(given, arguments)
        elif not shared.accept(arguments):
            raise CommandError(
                f"Unknown argument `{shown(args[arguments.position])}` at position"
                f" {arguments.position - _FIRST_OPTION + 1} for <main>"
            )
    for name, value in (("LIMIT", given.limit), ("OFFSET", given.offset)):
        if value > settings.max_search_results:
            raise CommandError(f"{name} exceeds maximum of {settings.max_search_results}")
    if given.explanations and not given.scores:
        raise CommandError("EXPLAINSCORE must be accompanied with WITHSCORES")
    filters = (*given.ranges, *given.circles, *given.keys)
    given.options = shared.finish(replace(given.options, filters=filters))
    return given


_Option = Callable[[SearchArguments, Arguments], None]


def _sets(name: str, value: bool = True) -> _Option:
    return lambda given, _: setattr(given, name, value)


def _limit(given: SearchArguments, arguments: Arguments) -> None:
    if len(arguments) < 2:
        raise CommandError("LIMIT requires two arguments")
    given.offset, given.limit = _count(arguments), _count(arguments)


def _count(arguments: Arguments) -> int:
    number = parse_number(arguments.take("LIMIT"))
    if number is None or number < 0 or not number.is_integer():
        raise CommandError("LIMIT needs two numeric arguments")
    return int(number)


def _sort_by(given: SearchArguments, arguments: Arguments) -> None:
    if not arguments:
        raise CommandError("Bad SORTBY arguments")
    name = arguments.take("SORTBY")
    descending = arguments.accept_descending()
    if arguments.accept(b"MAX"):
        raise CommandError("SORTBY MAX is not supported by FT.SEARCH")
    given.sort.append(SortKey(name=name, descending=descending))


def _return(given: SearchArguments, arguments: Arguments) -> None:
    listed = Arguments(arguments.take_list("RETURN"))
    given.returned = {}
    while listed:
        source = name = listed.take("RETURN")
        if listed.accept(b"AS"):
            if not listed:
                raise CommandError("RETURN path AS name - must be accompanied with NAME")
            if (name := listed.take("RETURN")).upper() == b"AS":
                raise CommandError("Alias for RETURN cannot be `AS`")
        given.returned.setdefault(name, source)


def _scorer(given: SearchArguments, arguments: Arguments) -> None:
    name = shown(arguments.take("SCORER"))
    if name not in BUILT_IN_SCORERS and name.upper() not in REGISTRY.scorers:
        raise CommandError(f"No such scorer {name}")
    given.scorer = name.upper()


def _payload(given: SearchArguments, arguments: Arguments) -> None:
    given.payload = arguments.take("PAYLOAD")


def _expander(given: SearchArguments, arguments: Arguments) -> None:
    name = shown(arguments.take("EXPANDER"))
    if name.upper() not in BUILT_IN_EXPANDERS and name.upper() not in REGISTRY.expanders:
        raise CommandError(f"No such expander {name}")
    given.options = replace(given.options, expander=name.upper())


def _language(given: SearchArguments, arguments: Arguments) -> None:
    if (language := language_named(arguments.take("LANGUAGE"))) is None:
        raise CommandError("No such language")
    given.options = replace(given.options, language=language)


def _slop(given: SearchArguments, arguments: Arguments) -> None:
    slop = arguments.take_integer("SLOP", -MAX_SLOP, MAX_SLOP)
    given.options = replace(given.options, slop=slop if slop >= 0 else None)


def _in_order(given: SearchArguments, arguments: Arguments) -> None:
    given.options = replace(given.options, in_order=True)


def _no_stop_words(given: SearchArguments, arguments: Arguments) -> None:
    given.options = replace(given.options, keep_stop_words=True)


def _in_fields(given: SearchArguments, arguments: Arguments) -> None:
    given.options = replace(given.options, in_fields=tuple(arguments.take_list("INFIELDS")))


def _in_keys(given: SearchArguments, arguments: Arguments) -> None:
    given.keys = [Keys(tuple(dict.fromkeys(arguments.take_list("INKEYS"))))]


def _filter(given: SearchArguments, arguments: Arguments) -> None:
    if len(arguments) < 3:
        raise CommandError("FILTER requires 3 arguments")
    name, low, high = (arguments.take("FILTER") for _ in range(3))
    given.ranges.append(Range(name, parse_bound(low, "lower"), parse_bound(high, "upper")))


def _geo_filter(given: SearchArguments, arguments: Arguments) -> None:
    if len(arguments) < 5:
        raise CommandError("GEOFILTER requires 5 arguments")
    name = arguments.take("GEOFILTER")
    longitude, latitude, radius = map(arguments.take_number, ("<lon>", "<lat>", "<radius>"))
    unit = arguments.take("GEOFILTER")
    if shown(unit.lower()) not in METERS:
        raise CommandError(f"Unknown distance unit {shown(unit)}")
    given.circles.append(circle(name, longitude, latitude, radius, unit))


def _format(given: SearchArguments, arguments: Arguments) -> None:
    if not arguments:
        raise CommandError("Need an argument for FORMAT")
    if (name := arguments.take("FORMAT")).upper() not in (b"STRING", b"EXPAND"):
        raise CommandError(f"FORMAT {shown(name)} is not supported")
    given.expand = name.upper() == b"EXPAND"


def _highlight(given: SearchArguments, arguments: Arguments) -> None:
    if given.highlight is not None:
        raise CommandError("HIGHLIGHT can be given only once: list its fields after FIELDS")
    given.highlight = highlight = Highlight(open=b"<b>", close=b"</b>")
    try:
        if arguments.accept(b"FIELDS"):
            highlight.fields.extend(arguments.take_list("FIELDS"))
        while arguments.accept(b"TAGS"):
            highlight.open, highlight.close = arguments.take("TAGS"), arguments.take("TAGS")
    except BadArgumentError:
        raise CommandError("Bad arguments for HIGHLIGHT") from None


def _summarize(given: SearchArguments, arguments: Arguments) -> None:
    if given.summary is not None:
        raise CommandError("SUMMARIZE can be given only once: list its fields after FIELDS")
    given.summary = summary = Summary(fragments=3, length=20, separator=b"... ")
    try:
        if arguments.accept(b"FIELDS"):
            summary.fields.extend(arguments.take_list("FIELDS"))
        while True:
            if arguments.accept(b"FRAGS"):
                summary.fragments = arguments.take_integer("FRAGS", 0, 2**31 - 1)
            elif arguments.accept(b"LEN"):
                summary.length = arguments.take_integer("LEN", 0, 2**31 - 1)
            elif arguments.accept(b"SEPARATOR"):
                summary.separator = arguments.take("SEPARATOR")
            else:
                return
    except BadArgumentError:
        raise CommandError("Bad arguments for SUMMARIZE") from None


def _add_scores(given: SearchArguments, arguments: Arguments) -> None:
    raise CommandError("ADDSCORES is not supported on FT.SEARCH")


OPTIONS: dict[bytes, _Option] = {
    b"LIMIT": _limit,
    b"SORTBY": _sort_by,
    b"RETURN": _return,
    b"NOCONTENT": _sets("content", False),
    b"WITHSCORES": _sets("scores"),
    b"EXPLAINSCORE": _sets("explanations"),
    b"WITHPAYLOADS": _sets("payloads"),
    b"WITHSORTKEYS": _sets("sort_keys"),
    b"SCORER": _scorer,
    b"PAYLOAD": _payload,
    b"EXPANDER": _expander,
    b"LANGUAGE": _language,
    b"SLOP": _slop,
    b"INORDER": _in_order,
    b"NOSTOPWORDS": _no_stop_words,
    b"INFIELDS": _in_fields,
    b"INKEYS": _in_keys,
    b"FILTER": _filter,
    b"GEOFILTER": _geo_filter,
    b"FORMAT": _format,
    b"HIGHLIGHT": _highlight,
    b"SUMMARIZE": _summarize,
    b"ADDSCORES": _add_scores,
    # Counting costs next to nothing here, so the total is always exact.
    b"WITHCOUNT": lambda given, arguments: None,
    b"WITHOUTCOUNT": lambda given, arguments: None,
}
