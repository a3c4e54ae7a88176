"""Asks a server's standard gRPC health service."""

import asyncio
from pathlib import Path

from common.rpc.client import UnreachableError, start_call
from common.rpc.server import HEALTH_CHECK, SERVING


class _Verdict(asyncio.Future[str | None]):
    def receive(self, message: memoryview) -> None:
        self.end(None if message == SERVING else "it is not serving")

    def resume(self) -> None:
        """Nothing more is sent."""

    def end(self, why: str | None) -> None:
        if not self.done():
            self.set_result(why)


def check_health(address: str, authority: Path | None, seconds: int) -> str | None:
    """What is wrong, if anything."""

    async def ask() -> str | None:
        verdict = _Verdict()
        try:
            connection = await start_call(address, HEALTH_CHECK, verdict, seconds, b"", authority)
        except UnreachableError as error:
            return str(error)
        connection.send(b"")
        try:
            return await verdict
        finally:
            connection.close("it has answered")

    return asyncio.run(ask())
