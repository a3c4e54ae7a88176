"""JSON commands that change numbers, strings and booleans."""

import math
import operator
from collections.abc import Callable
from functools import partial

from common.errors import CommandError, shown
from common.json.documents import Json, serialize
from common.resp import Reply
from shard.commands.access import KeyFunction
from shard.commands.json.document import Document, no_such_path, wrong_json_type
from shard.commands.json.replies import scalar_reply
from shard.keyspace.transaction import Transaction


def _calculate(operation: Callable[[Json, Json], Json], left: Json, right: Json) -> Json:
    """Integers stay integers while 64 bits hold them. Floats go first, to bound a power's size."""
    try:
        estimate = operation(float(left), float(right))
    except ArithmeticError:
        estimate = math.nan
    if type(estimate) is not float or not math.isfinite(estimate):
        raise CommandError("ERR result is not a number")
    exact = operation(left, right)
    return exact if -(2**63) <= exact < 2**63 else estimate


def arithmetic(
    operation: Callable[[Json, Json], Json], transaction: Transaction, args: list[bytes]
) -> Reply:
    document = Document(transaction, args[1]).required()
    path = document.path(args[2])

    def change(value: Json) -> tuple[Json, Reply]:
        operand = document.value(args[3], "ERR ")
        if type(operand) not in (int, float):
            raise CommandError("bad input number")
        result = _calculate(operation, value, operand)
        return result, scalar_reply(result)

    if transaction.protocol == 3:
        return document.change_each(path, (int, float), change, None)
    no_match = no_such_path(path.text, "does not contains a number")
    return serialize(document.change_each(path, (int, float), change, no_match))


def strappend(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1]).required()
    path_text, suffix_text = args[2:4] if args[3:] else (b".", args[2])
    path = document.path(path_text)

    def change(value: str) -> tuple[Json, Reply]:
        suffix = document.value(suffix_text, "ERR ")
        if type(suffix) is not str:
            raise wrong_json_type(str, shown(serialize(suffix)))
        return value + suffix, len(value.encode()) + len(suffix.encode())

    no_match = no_such_path(path.text, "not a string")
    return document.change_each(path, (str,), change, no_match, added=[suffix_text])


def toggle(transaction: Transaction, args: list[bytes]) -> Reply:
    document = Document(transaction, args[1]).required()
    path = document.path(args[2])
    no_match = no_such_path(path.text, "not a bool")
    reply = document.change_each(path, (bool,), lambda value: (not value, not value), no_match)
    return serialize(reply) if path.legacy else reply


COMMANDS: dict[bytes, KeyFunction] = {
    b"JSON.NUMINCRBY": partial(arithmetic, operator.add),
    b"JSON.NUMMULTBY": partial(arithmetic, operator.mul),
    b"JSON.NUMPOWBY": partial(arithmetic, operator.pow),
    b"JSON.STRAPPEND": strappend,
    b"JSON.TOGGLE": toggle,
}
