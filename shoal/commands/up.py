"""Start a coordinator and its shards on this machine."""

import contextlib
import logging
import os
import socket
import sys
import threading
from typing import Any
from urllib.parse import quote

import click

from common.slots import MAX_SHARDS
from shoal.serving import options
from shoal.serving.folder import ClusterFolder
from shoal.serving.lifetime import cores
from shoal.serving.logs import configure_logs
from shoal.serving.security import check_front, read_secret, require_together
from shoal.serving.supervisor import Child, Supervisor

_log = logging.getLogger(__name__)

_OWN = [
    options.option(
        "--shards",
        "How many shards. [default: as many as the folder has, or one a core]",
        type=click.IntRange(1, MAX_SHARDS),
    ),
    options.option(
        "--dir", "The data folder.", "folder", type=options.FOLDER, default="shoal-data"
    ),
    *options.listening(6379),
    options.option("--demo", "Load world cities on a first start, and query them.", is_flag=True),
]


@click.command("up", params=[*_OWN, *options.COORDINATOR, *options.SHARD, *options.EVERY_PROCESS])
def command(**values: Any) -> None:
    """Start a coordinator and its shards, restart any that dies, and stop them all on Ctrl-C.

    Every --some-flag can also be set as the variable SHOAL_SOME_FLAG.

    \b
    Examples:
      shoal up
      shoal up --shards 4 --port 7000 --dir /var/lib/shoal
      SHOAL_PASSWORD=... shoal up --host 0.0.0.0 --metrics-port 9121
    """
    configure_logs("supervisor", values["log_format"], values["log_level"])
    check_front(values)
    require_together(values, "link_tls_cert", "link_tls_key", "link_tls_ca")
    with contextlib.ExitStack() as held:
        port = _reserve(held, values["host"], values["port"])
        folder = held.enter_context(ClusterFolder.opened(values["folder"], values["shards"]))
        shared = list(options.as_flags(options.EVERY_PROCESS, values))
        if read_secret("secret", values) is None:
            shared.append(f"--secret-file={folder.secret_file()}")
        if values["threads"] is None:
            os.environ["SHOAL_THREADS"] = str(max(1, cores() // folder.shard_count))
        shards, addresses = [], []
        for number in range(folder.shard_count):
            shard_port = _reserve(held, "127.0.0.1", 0)
            addresses.append(f"127.0.0.1:{shard_port}")
            arguments = ["shard", "--dir", str(folder.shard(number)), "--number", str(number)]
            arguments += ["--host", "127.0.0.1", "--port", str(shard_port)]
            arguments += [*options.as_flags(options.SHARD, values), *shared]
            shards.append(Child(f"Shard {number}", arguments))
        arguments = ["coordinator", "--shards", ",".join(addresses)]
        arguments += ["--host", values["host"], "--port", str(port)]
        arguments += [*options.as_flags(options.COORDINATOR, values), *shared]

        def on_ready() -> None:
            if values["demo"]:
                threading.Thread(target=_show_demo, args=[values, port], daemon=True).start()

        status = Supervisor(Child("The coordinator", arguments), shards).run(on_ready)
    sys.exit(status)


def _reserve(held: contextlib.ExitStack, host: str, port: int) -> int:
    """A port for a child, which keeps it over its restarts.

    Linux lets the child listen on a port that is bound here, and gives it to no one else as a free
    one meanwhile.
    """
    try:
        family, kind, _, _, address = socket.getaddrinfo(
            host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )[0]
        holder = held.enter_context(socket.socket(family, kind))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(address)
    except OSError as error:
        raise click.ClickException(f"cannot listen on {host}:{port}: {error.strerror}") from None
    port = holder.getsockname()[1]
    if sys.platform != "linux":
        holder.close()
    return int(port)


def _show_demo(values: dict[str, Any], port: int) -> None:
    from shoal.demo import show  # it loads redis-py and rich

    host = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}.get(
        values["host"], values["host"]
    )
    login = f":{quote(password, safe='')}@" if (password := read_secret("password", values)) else ""
    place = f"{login}[{host}]:{port}" if ":" in host else f"{login}{host}:{port}"
    try:
        # The port is this process's own child's, whoever signed its certificate.
        show(f"rediss://{place}?ssl_cert_reqs=none" if values["tls_cert"] else f"redis://{place}")
    except click.ClickException as error:
        _log.error("The demo failed: %s", error.message)
