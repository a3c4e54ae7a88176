"""A JSON key as one command sees it: parsed on first use, changed in place, then saved whole."""

from collections.abc import Callable
from functools import cached_property

from common.errors import CommandError, shown
from common.json.documents import TYPE_NAMES, Json, nests_too_deeply, parse, read_value, serialize
from common.json.path import Path
from common.json.path_parser import parse_path
from common.json.selection import Place, locate, select
from common.records import Kind
from common.resp import Reply
from shard.commands.access import MAX_VALUE_SIZE, check_size, rewrite
from shard.keyspace.transaction import Transaction

# However high the setting is, the recursive encoders must stay within Python's stack.
_DEEPEST = 256


class Document:
    def __init__(self, transaction: Transaction, key: bytes) -> None:
        record = transaction.get(key)
        if record is not None and record.kind != Kind.JSON:
            raise CommandError("Existing key has wrong Redis type")
        self.transaction = transaction
        self.key = key
        self.text = b"" if record is None else record.value
        self.exists = record is not None
        self.max_nesting = min(transaction.catalog.settings.max_nesting, _DEEPEST)
        self._taken = 0  # bounds the size of the values handed out without measuring them
        self._measured = 0

    def required(self) -> "Document":
        if not self.exists:
            raise CommandError("ERR could not perform this operation on a key that doesn't exist")
        return self

    @cached_property
    def holder(self) -> list[Json]:
        return [parse(self.text)]

    def path(self, text: bytes) -> Path:
        return parse_path(text, self.max_nesting)

    def value(self, text: bytes, error_prefix: str = "") -> Json:
        """Parse an argument. RedisJSON prefixes its complaint in some commands only."""
        try:
            return read_value(text, self.max_nesting)
        except CommandError as error:
            raise CommandError(f"{error_prefix}{error}") from None

    def places(self, path: Path) -> list[Place]:
        return locate(path.steps, self.holder)

    def values(self, path: Path) -> list[Json]:
        """A path can match one value many times, so a reply could dwarf its document."""
        values = select(path, self.holder[0])
        if self._taken + len(values) * len(self.text) <= MAX_VALUE_SIZE:
            self._taken += len(values) * len(self.text)
            return values
        for value in values:
            self._measured += len(serialize(value))
            check_size(self._measured)
        return values

    def check_growth(self, copies: int, arguments: list[bytes]) -> None:
        check_size(len(self.text) + copies * sum(map(len, arguments)))

    def change_each(
        self,
        path: Path,
        types: tuple[type, ...],
        change: Callable[[Json], tuple[Json, Reply]],
        no_match: CommandError | None,
        added: list[bytes] | None = None,
    ) -> Reply:
        """Replace each match of a fitting type. `change` gives the new value and the reply.

        A JSONPath gets a reply for each match, and null where the type does not fit. A legacy path
        gets the last reply, or else the `no_match` error, without which it acts as a JSONPath.
        """
        places = self.places(path)
        self.check_growth(len(places), added or [])
        # Arrays change in place, which can shift the matches inside them: read them all first.
        found = [(container, key, container[key]) for container, key in places]
        replies: list[Reply] = []
        changed = []
        for container, key, value in found:
            reply = None
            if type(value) in types:
                if type(value) is list:
                    _, reply = change(value)
                else:
                    container[key], reply = change(container[key])
                changed.append(reply)
            replies.append(reply)
        if changed:
            self.save()
        if no_match is None or not path.legacy:
            return replies
        if not changed:
            raise no_match
        return changed[-1]

    def serialized(self) -> bytes:
        text = serialize(self.holder[0])
        if nests_too_deeply(text, self.max_nesting):
            raise CommandError(f"ERR the document would be nested {self.max_nesting} levels deep")
        return text

    def save(self) -> None:
        rewrite(self.transaction, self.key, Kind.JSON, self.serialized())


def path_argument(args: list[bytes], position: int = 2) -> bytes:
    return args[position] if len(args) > position else b"."


def no_such_path(path: str, otherwise: str = "") -> CommandError:
    alternative = f" or {otherwise}" if otherwise else ""
    return CommandError(f"ERR Path '{shown(path.encode())}' does not exist{alternative}")


def wrong_json_type(expected: type, found: str) -> CommandError:
    return CommandError(
        f"WRONGTYPE wrong type of path value - expected {TYPE_NAMES[expected]} but found {found}"
    )


def first_of_type(document: Document, path: Path, expected: type) -> Json:
    """What a legacy path reads."""
    values = document.values(path)
    if not values:
        raise no_such_path(path.text)
    if type(values[0]) is not expected:
        raise wrong_json_type(expected, TYPE_NAMES[type(values[0])])
    return values[0]
