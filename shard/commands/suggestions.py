"""FT.SUGADD, FT.SUGGET, FT.SUGDEL and FT.SUGLEN."""

from common.arguments import Arguments, BadArgumentError, parse_number
from common.errors import CommandError, shown
from common.records import Kind
from common.resp import Reply
from shard.commands.access import KeyFunction, fetch
from shard.keyspace.transaction import Transaction
from shard.suggestions.completion import Completion, complete
from shard.suggestions.dictionary import Dictionary, Entry, size_of

_MOST_RESULTS = 2**32 - 1


def add(transaction: Transaction, args: list[bytes]) -> Reply:
    increment, payload = False, b""
    arguments = Arguments(args, 4)
    while arguments:
        if arguments.accept(b"INCR"):
            increment = True
        elif arguments.accept(b"PAYLOAD"):
            try:
                payload = arguments.take("PAYLOAD")
            except BadArgumentError as error:
                raise CommandError(f"Invalid payload: {error.reason}") from None
        else:
            raise CommandError(f"Unknown argument `{shown(arguments.take('FT.SUGADD'))}`")
    score = parse_number(args[3])
    if score is None:
        raise CommandError("ERR invalid score")
    text = _decoded(args[2])
    if text is None:
        raise CommandError("ERR A suggestion must be valid UTF-8")
    dictionary = Dictionary(transaction, args[1], fetch(transaction, args[1], Kind.SUGGESTIONS))
    # RediSearch takes an empty text or a score of 0 for no entry at all.
    if text and score:
        dictionary.add(Entry(text, score, payload), increment)
    return dictionary.size


def get(transaction: Transaction, args: list[bytes]) -> Reply:
    flags, most = _get_options(Arguments(args, 3))
    record = fetch(transaction, args[1], Kind.SUGGESTIONS)
    if record is None:
        return None
    prefix = args[2].decode(errors="replace")
    request = Completion(prefix, b"FUZZY" in flags, most, b"TRIM" in flags)
    reply: list[Reply] = []
    for entry in complete(Dictionary(transaction, args[1], record), request):
        reply.append(entry.text)
        if b"WITHSCORES" in flags:
            reply.append(entry.score)
        if b"WITHPAYLOADS" in flags:
            reply.append(entry.payload or None)
    return reply


def _get_options(arguments: Arguments) -> tuple[set[bytes], int]:
    flags, most = set(), Completion.most
    while arguments:
        if arguments.accept(b"MAX"):
            try:
                most = arguments.take_integer("MAX", 1, _MOST_RESULTS)
            except BadArgumentError as error:
                raise CommandError(f"MAX: {error.reason}") from None
        elif arguments.peek() in (b"FUZZY", b"TRIM", b"WITHSCORES", b"WITHPAYLOADS"):
            flags.add(arguments.take("FT.SUGGET").upper())
        else:
            raise CommandError(f"Unrecognized argument: {shown(arguments.take('FT.SUGGET'))}")
    return flags, most


def delete(transaction: Transaction, args: list[bytes]) -> Reply:
    record = fetch(transaction, args[1], Kind.SUGGESTIONS)
    text = _decoded(args[2])
    if record is None or text is None:
        return 0
    return int(Dictionary(transaction, args[1], record).remove(text))


def length(transaction: Transaction, args: list[bytes]) -> Reply:
    record = fetch(transaction, args[1], Kind.SUGGESTIONS)
    return size_of(record) if record else 0


def _decoded(text: bytes) -> str | None:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return None


COMMANDS: dict[bytes, KeyFunction] = {
    b"FT.SUGADD": add,
    b"FT.SUGGET": get,
    b"FT.SUGDEL": delete,
    b"FT.SUGLEN": length,
}
