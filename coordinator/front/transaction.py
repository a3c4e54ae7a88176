"""The commands that a client has queued since MULTI."""

from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from common.errors import CommandError
from coordinator.front.requests import Request

if TYPE_CHECKING:
    from coordinator.commands.table import Command

_ARGUMENT_OVERHEAD = 48  # what Python spends on each, so that empty arguments count too


class KeyRun(NamedTuple):
    """Consecutive single-key commands, which travel together."""

    requests: list[Request]
    keys: list[bytes]


class Invocation(NamedTuple):
    command: "Command"
    request: Request


@dataclass(slots=True)
class Transaction:
    max_size: int
    steps: list[KeyRun | Invocation] = field(default_factory=list)
    count: int = 0
    size: int = 0
    refused: bool = False  # a command could not be queued, so EXEC runs none

    def queue(self, step: KeyRun | Invocation) -> None:
        requests = step.requests if isinstance(step, KeyRun) else [step.request]
        self.count += len(requests)
        self.size += sum(map(len, chain.from_iterable(requests)))
        self.size += _ARGUMENT_OVERHEAD * sum(map(len, requests))
        if self.size > self.max_size:
            self.refuse()
            raise CommandError(
                f"ERR the transaction is too large (max-transaction-size is {self.max_size})"
            )
        if self.refused:
            return
        last = self.steps[-1] if self.steps else None
        if isinstance(last, KeyRun) and isinstance(step, KeyRun):
            last.requests.extend(step.requests)
            last.keys.extend(step.keys)
        else:
            self.steps.append(step)

    def refuse(self) -> None:
        self.refused = True
        self.steps.clear()
