"""What the coordinator must know of a command in order to send it to its key's shard."""

from dataclasses import dataclass

READ = ("readonly",)
WRITE = ("write",)


@dataclass(frozen=True)
class KeyCommand:
    """Its key is its first argument."""

    name: str  # as COMMAND and the statistics show it
    arity: int  # counts the name; -n means n or more
    flags: tuple[str, ...]


def declare(flags: tuple[str, ...], arities: dict[str, int]) -> tuple[KeyCommand, ...]:
    return tuple(KeyCommand(name, arity, flags) for name, arity in arities.items())
