"""JSON commands on arrays."""

from common.errors import CommandError, shown
from common.json.documents import Json
from common.json.selection import same_value
from common.keyspace.syntax import integer, wrong_count
from common.resp import Reply
from shard.commands.access import KeyFunction
from shard.commands.json.document import Document, first_of_type, no_such_path, path_argument
from shard.commands.json.layout import Layout
from shard.commands.json.replies import EXPANDED_FORMATS, NEEDS_RESP3, formatted, reply_format
from shard.keyspace.transaction import Transaction

_NOT_AN_ARRAY = "not an array"


def _index(text: bytes) -> int:
    return integer(text, "Couldn't parse as integer")


def _clamp(index: int, size: int) -> int:
    """The position in an array that is nearest to an index, which may count from the end."""
    return max(min(index if index >= 0 else size + index, size - 1), 0)


def append(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1])
    items = [document.value(text) for text in args[3:]]
    path = document.required().path(args[2])

    def change(array: list[Json]) -> tuple[Json, Reply]:
        array += items
        return array, len(array)

    no_match = no_such_path(path.given, _NOT_AN_ARRAY)
    return document.change_each(path, (list,), change, no_match, added=args[3:])


def insert(transaction: Transaction, args: list[bytes]) -> Reply:
    index = _index(args[3])
    document = Document(transaction, args[1])
    items = [document.value(text) for text in args[4:]]
    path = document.required().path(args[2])

    def change(array: list[Json]) -> tuple[Json, Reply]:
        if abs(index) > len(array):
            raise CommandError("ERR index out of bounds")
        array[index:index] = items
        return array, len(array)

    no_match = no_such_path(path.text, _NOT_AN_ARRAY)
    return document.change_each(path, (list,), change, no_match, added=args[4:])


def pop(transaction: Transaction, args: list[bytes]) -> Reply:
    form = b"STRINGS"
    if path_argument(args).upper() == b"FORMAT" and args[3:]:
        form, args = reply_format(args[3], plain=form), args[:2] + args[4:]
        if transaction.protocol == 2:
            raise CommandError(NEEDS_RESP3)
    index = _index(args[3]) if args[3:] else -1
    document = Document(transaction, args[1]).required()
    path = document.path(path_argument(args))
    if path.legacy and form in EXPANDED_FORMATS:
        raise CommandError("Legacy paths are supported only with FORMAT STRINGS")

    def change(array: list[Json]) -> tuple[Json, Reply]:
        if not array:
            return array, None
        return array, formatted(array.pop(_clamp(index, len(array))), form, Layout())

    return document.change_each(path, (list,), change, no_such_path(path.text, _NOT_AN_ARRAY))


def trim(transaction: Transaction, args: list[bytes]) -> Reply:
    start, stop = _index(args[3]), _index(args[4])
    document = Document(transaction, args[1]).required()
    path = document.path(args[2])

    def change(array: list[Json]) -> tuple[Json, Reply]:
        array[:] = array[start : _clamp(stop, len(array)) + 1]
        return array, len(array)

    return document.change_each(path, (list,), change, no_such_path(path.text, _NOT_AN_ARRAY))


def index_of(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1])
    wanted = document.value(args[3], "ERR ")
    start, stop = (_index(text) for text in (*args[4:6], b"0", b"0")[:2])
    if args[6:]:
        raise wrong_count(args)
    if not document.exists:
        raise no_such_path(shown(args[2]))
    path = document.path(args[2])

    def find(array: list[Json]) -> int:
        size = len(array)
        end = size if stop == 0 else min(stop, size) if stop > 0 else max(size + stop, 0)
        positions = range(_clamp(start, size), end)
        return next((at for at in positions if _identical(array[at], wanted)), -1)

    if path.legacy:
        return find(first_of_type(document, path, list))
    return [find(value) if type(value) is list else None for value in document.values(path)]


def _identical(left: Json, right: Json) -> bool:
    """Unlike a filter, JSON.ARRINDEX tells 1 from 1.0."""
    return type(left) is type(right) and same_value(left, right)


COMMANDS: dict[bytes, KeyFunction] = {
    b"JSON.ARRAPPEND": append,
    b"JSON.ARRINSERT": insert,
    b"JSON.ARRPOP": pop,
    b"JSON.ARRTRIM": trim,
    b"JSON.ARRINDEX": index_of,
}
