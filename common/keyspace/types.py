"""What TYPE calls each kind of record."""

from common.records import Kind

TYPE_NAMES: dict[int, str] = {
    Kind.HASH: "hash",
    Kind.JSON: "ReJSON-RL",
    Kind.STRING: "string",
    Kind.SET: "set",
    Kind.SORTED_SET: "zset",
    Kind.SUGGESTIONS: "trietype0",
}


def kind_named(name: bytes) -> int | None:
    wanted = name.decode(errors="replace").lower()
    return next((kind for kind, known in TYPE_NAMES.items() if known.lower() == wanted), None)
