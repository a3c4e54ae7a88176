"""How a coordinator under `shoal up` asks the supervisor for more or fewer shards."""

import asyncio

from common.addresses import parse_shards
from common.errors import CommandError
from shoal.serving.lifeline import LIFELINE


class SupervisingProvider:
    async def provide(self, count: int) -> list[tuple[str, ...]]:
        answer = await asyncio.wrap_future(LIFELINE.ask(f"provide {count}"))
        if answer.startswith("!"):
            raise CommandError(f"ERR {answer[1:]}")
        return parse_shards(answer)

    def release(self, count: int) -> None:
        LIFELINE.tell(f"release {count}")


def supervising_provider() -> SupervisingProvider | None:
    return SupervisingProvider() if LIFELINE.is_held else None
