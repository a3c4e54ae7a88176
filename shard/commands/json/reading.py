"""JSON commands that only read.

RedisJSON's commands each treat a missing key or a legacy path in their own way. Clients depend on
that, so the differences between the functions here are meant.
"""

from collections.abc import Callable

from common.errors import CommandError, shown
from common.json.documents import TYPE_NAMES, Json, serialize
from common.json.path import Path
from common.keyspace.syntax import wrong_count
from common.resp import Reply
from shard.commands.access import KeyFunction
from shard.commands.json.document import Document, first_of_type, no_such_path, path_argument
from shard.commands.json.layout import Layout
from shard.commands.json.replies import (
    EXPANDED_FORMATS,
    NEEDS_RESP3,
    bracketed,
    formatted,
    reply_format,
)
from shard.keyspace.transaction import Transaction


def get(transaction: Transaction, args: list[bytes]) -> Reply:
    layout, form, texts = _get_arguments(args, transaction.protocol)
    document = Document(transaction, args[1])
    if not document.exists:
        return None
    paths = [document.path(text) for text in texts or [b"."]]
    if form in EXPANDED_FORMATS:
        return [[formatted(v, form, layout) for v in document.values(path)] for path in paths]
    if len(paths) > 1:
        return layout.text(_by_path(document, paths))
    path = paths[0]
    if not path.steps and layout.compact:
        return document.text if path.legacy else b"[%b]" % document.text
    return layout.text(_each(document, path, lambda value: value))


def _get_arguments(args: list[bytes], protocol: int) -> tuple[Layout, bytes, list[bytes]]:
    options, paths = {}, []
    remaining = iter(args[2:])
    for word in remaining:
        keyword = word.upper()
        if keyword == b"FORMAT" and protocol == 2:
            raise CommandError(NEEDS_RESP3)
        if keyword in (b"INDENT", b"NEWLINE", b"SPACE", b"FORMAT"):
            if (value := next(remaining, None)) is None:
                raise wrong_count(args)
            options[keyword.lower().decode()] = value
        elif keyword != b"NOESCAPE":  # text is never escaped beyond what JSON requires
            paths.append(word)
    form = reply_format(options.pop("format", b"STRING"), plain=b"STRING")
    return Layout(**options), form, paths


def _by_path(document: Document, paths: list[Path]) -> dict[str, Json]:
    legacy = all(path.legacy for path in paths)
    found = {}
    for path in paths:
        values = document.values(path)
        if legacy and not values:
            raise no_such_path(path.given)
        found[path.given] = values[0] if legacy else values
    return found


def get_or_null(transaction: Transaction, args: list[bytes]) -> Reply:
    """One key's part of JSON.MGET, which reports no errors."""
    try:
        document = Document(transaction, args[1]).required()
        return serialize(_each(document, document.path(args[2]), lambda value: value))
    except CommandError:
        return None


def _each(document: Document, path: Path, describe: Callable[[Json], Json]) -> Json:
    values = document.values(path)
    if not path.legacy:
        return list(map(describe, values))
    if not values:
        raise no_such_path(path.text)
    return describe(values[0])


def type_of(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1])
    reply: Reply = None
    if document.exists:
        path = document.path(path_argument(args))
        names = [TYPE_NAMES[type(value)] for value in document.values(path)]
        reply = next(iter(names), None) if path.legacy else names
    return [reply] if transaction.protocol == 3 else reply


def resp(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1])
    return (
        _each(document, document.path(path_argument(args)), bracketed) if document.exists else None
    )


def memory(transaction: Transaction, args: list[bytes]) -> Reply:
    """JSON.DEBUG MEMORY: the size of a value as it is stored."""
    document = Document(transaction, args[1])
    if not document.exists:
        return 0 if _is_legacy(args) else []
    size: Reply = _each(document, document.path(path_argument(args)), lambda v: len(serialize(v)))
    return size


def _is_legacy(args: list[bytes]) -> bool:
    """Judged without parsing, because a missing key is reported before a faulty path."""
    text = path_argument(args)
    return text != b"$" and not text.startswith((b"$.", b"$["))


def _measure(
    args: list[bytes], document: Document, kind: type, size: Callable[[Json], Reply]
) -> Reply:
    values = document.required().values(document.path(args[2]))
    return [size(value) if type(value) is kind else None for value in values]


def _utf8_length(text: str) -> int:
    return len(text.encode())


def strlen(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1])
    if not _is_legacy(args):
        return _measure(args, document, str, _utf8_length)
    if not document.exists:
        return None
    return _utf8_length(first_of_type(document, document.path(path_argument(args)), str))


def arrlen(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1])
    if not _is_legacy(args):
        return _measure(args, document, list, len)
    if not document.exists:
        return None
    path = document.path(path_argument(args))
    values = document.values(path)
    if not values or type(values[0]) is not list:
        raise no_such_path(path.given, "not an array" if values else "")
    return len(values[0])


def objlen(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1])
    if not _is_legacy(args):
        if not document.exists:
            raise no_such_path(shown(args[2]), "not an object")
        return _measure(args, document, dict, len)
    if not document.exists or not document.values(path := document.path(path_argument(args))):
        return None
    return len(first_of_type(document, path, dict))


def objkeys(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1])
    if not _is_legacy(args):
        return _measure(args, document, dict, list)
    if not document.exists:
        return None
    path = document.path(path_argument(args))
    values = document.values(path)
    if values and type(values[0]) is not dict:
        raise no_such_path(path.text, "not an object")
    return list(values[0]) if values else None


COMMANDS: dict[bytes, KeyFunction] = {
    b"JSON.GET": get,
    b"JSON.TYPE": type_of,
    b"JSON.RESP": resp,
    b"JSON.STRLEN": strlen,
    b"JSON.ARRLEN": arrlen,
    b"JSON.OBJLEN": objlen,
    b"JSON.OBJKEYS": objkeys,
    b"_JSON.MGET": get_or_null,
    b"_JSON.MEMORY": memory,
}
