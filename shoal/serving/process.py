"""Runs a coordinator or a shard as this process, until a signal stops it."""

import asyncio
import os
from collections.abc import Callable, Coroutine, Mapping
from typing import Any, TypeAlias

import click
import uvloop

from common.errors import StartError
from shoal.serving import lifetime
from shoal.serving.logs import configure_logs

# It serves until the event is set, and calls the function once it is ready.
Service: TypeAlias = Callable[[asyncio.Event, Callable[[], None]], Coroutine[Any, Any, None]]


def run_service(name: str, threads: int, values: Mapping[str, Any], service: Service) -> None:
    """NumPy must not be loaded yet: its idle threads would cost a good part of the start."""
    configure_logs(name, values["log_format"], values["log_level"])
    ready = lifetime.begin()
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, str(threads))

    async def serve() -> None:
        stop = asyncio.Event()
        for number in lifetime.STOP_SIGNALS:
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await service(stop, ready)

    try:
        _load_additions(values)
        uvloop.run(serve())
    except StartError as error:
        raise click.ClickException(str(error)) from None


def _load_additions(values: Mapping[str, Any]) -> None:
    from common.analysis import use_chinese_dictionary
    from common.extensions import ExtensionError, load_extensions

    try:
        load_extensions(list(values["extension"]))
        if values["chinese_dictionary"]:
            use_chinese_dictionary(values["chinese_dictionary"])
    except (ExtensionError, ValueError, OSError) as error:
        raise StartError(str(error)) from error
