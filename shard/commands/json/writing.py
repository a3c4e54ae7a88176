"""JSON commands that set, merge, delete or clear values of any type."""

from collections.abc import Callable

from common.errors import CommandError
from common.json.documents import Json, serialize
from common.json.path import Names, Path
from common.json.selection import Place, locate, outermost
from common.keyspace.syntax import SYNTAX_ERROR, wrong_count
from common.records import Kind
from common.resp import OK, Reply
from shard.commands.access import KeyFunction, rewrite
from shard.commands.json.document import Document, path_argument
from shard.keyspace.transaction import Transaction


def _replace(_: Json, value: Json) -> Json:
    return value


def _merge(target: Json, patch: Json) -> Json:
    """RFC 7396."""
    if type(patch) is not dict:
        return patch
    merged = dict(target) if type(target) is dict else {}
    for name, value in patch.items():
        if value is None:
            merged.pop(name, None)
        else:
            merged[name] = _merge(merged.get(name), value)
    return merged


def set_value(transaction: Transaction, args: list[bytes]) -> Reply:
    return _store(transaction, args, _replace, _condition(args, (b"NX", b"XX")))


def merge(transaction: Transaction, args: list[bytes]) -> Reply:
    return _store(transaction, args, _merge, _condition(args, ()))


def check_set(transaction: Transaction, args: list[bytes]) -> Reply:
    """Fail as JSON.SET would, but write nothing. JSON.MSET asks this of every key first."""
    _assign(Document(transaction, args[1]), args, _replace, b"")
    return OK


def _condition(args: list[bytes], allowed: tuple[bytes, ...]) -> bytes:
    condition = b""
    remaining = iter(args[4:])
    for word in map(bytes.upper, remaining):
        if word == b"FORMAT":
            if (name := next(remaining, None)) is None:
                raise wrong_count(args)
            if name not in (b"JSON", b"STRING"):  # two names for JSON text
                raise CommandError("ERR wrong format")
        elif condition or word not in allowed:
            raise CommandError(SYNTAX_ERROR)
        else:
            condition = word
    return condition


def _store(
    transaction: Transaction,
    args: list[bytes],
    combine: Callable[[Json, Json], Json],
    condition: bytes,
) -> Reply:
    text = _assign(Document(transaction, args[1]), args, combine, condition)
    if text is None:
        return None
    rewrite(transaction, args[1], Kind.JSON, text)
    return OK


def _assign(
    document: Document, args: list[bytes], combine: Callable[[Json, Json], Json], condition: bytes
) -> bytes | None:
    """The document's new text, or None if the path or the condition rules the write out."""
    value = document.value(args[3])
    is_root = args[2] in (b"$", b".")
    if not document.exists:
        if condition != b"XX" and not is_root:
            raise CommandError("ERR new objects must be created at the root")
        return None if condition == b"XX" else serialize(value)
    if is_root and combine is _replace:
        return None if condition == b"NX" else serialize(value)
    path = document.path(args[2])
    places = document.places(path)
    if places and condition != b"NX":
        document.check_growth(len(places), args[3:4])
        for container, key in reversed(places):
            container[key] = combine(container[key], value)
    elif condition == b"XX" or not _add_member(document, path, value, bool(places)):
        return None
    return document.serialized()


def _add_member(document: Document, path: Path, value: Json, taken: bool) -> bool:
    if not path.definite:
        raise CommandError("Err wrong static path")
    if taken:
        return False
    *steps, last = path.steps
    if type(last) is not Names:
        raise CommandError("ERR array index out of range")
    for container, key in locate(steps, document.holder):
        if type(container[key]) is dict:
            container[key][last.names[0]] = value
            return True
    return False


def delete(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1])
    if not document.exists:
        return 0
    path = document.path(path_argument(args))
    if not path.steps:
        return transaction.delete(args[1])
    places = outermost(document.places(path))
    if any(container is document.holder for container, _ in places):
        return transaction.delete(args[1])
    for container, key in sorted(places, key=_array_position, reverse=True):
        del container[key]
    if places:
        document.save()
    return len(places)


def _array_position(place: Place) -> int:
    return place[1] if type(place[1]) is int else 0


def clear(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1]).required()
    cleared = 0
    for container, key in outermost(document.places(document.path(path_argument(args)))):
        kind = type(container[key])
        if container[key] and kind in (dict, list, int, float):
            container[key] = 0 if kind is float else kind()
            cleared += 1
    if cleared:
        document.save()
    return cleared


COMMANDS: dict[bytes, KeyFunction] = {
    b"JSON.SET": set_value,
    b"JSON.MERGE": merge,
    b"JSON.DEL": delete,
    b"JSON.FORGET": delete,
    b"JSON.CLEAR": clear,
    b"_JSON.CHECK": check_set,
}
