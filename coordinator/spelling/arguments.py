"""FT.SPELLCHECK's arguments."""

from dataclasses import replace

from common.arguments import Arguments, parse_integer
from common.catalog import Catalog
from common.errors import CommandError, shown
from common.query.compiler import query_words
from common.query.options import OptionReader
from common.schema import Schema
from coordinator.spelling.corrections import Check

_MOST_EDITS = 4


def read_check(args: list[bytes], schema: Schema, catalog: Catalog) -> Check:
    """`args` is the whole command."""
    arguments = Arguments(args, 3)
    reader = OptionReader(catalog.settings)
    distance, full = 1, False
    listed: dict[bytes, list[bytes]] = {b"INCLUDE": [], b"EXCLUDE": []}
    while arguments:
        if arguments.accept(b"DISTANCE"):
            distance = _distance(arguments)
        elif arguments.accept(b"TERMS"):
            if len(arguments) < 2:
                raise CommandError("TERM arg is given but no TERM params comes after")
            use, name = arguments.take("TERMS").upper(), arguments.take("TERMS")
            if use not in listed:
                raise CommandError("bad format, exlude/include operation was not given")
            if name not in catalog.dictionaries:
                raise CommandError(f"Dict does not exist: {shown(name)}")
            listed[use] += catalog.dictionaries[name]
        elif arguments.accept(b"FULLSCOREINFO"):
            full = True
        elif arguments.peek() not in (b"DIALECT", b"PARAMS") or not reader.accept(arguments):
            raise CommandError(f"Unknown argument `{shown(arguments.take('FT.SPELLCHECK'))}`")
    # RediSearch checks stop words as it does any word that is not in the index.
    options = replace(reader.finish(), keep_stop_words=True)
    words = query_words(args[2], schema, catalog.settings, options)
    return Check(words, distance, listed[b"INCLUDE"], listed[b"EXCLUDE"], full)


def _distance(arguments: Arguments) -> int:
    if not arguments:
        raise CommandError("DISTANCE arg is given but no DISTANCE comes after")
    distance = parse_integer(arguments.take("DISTANCE"))
    if distance is None or not 1 <= distance <= _MOST_EDITS:
        raise CommandError(
            f"bad distance given, distance must be a natural number between 1 to {_MOST_EDITS}"
        )
    return distance
