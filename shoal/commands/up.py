"""Start a coordinator and its shards on this machine."""

import contextlib
import logging
import sys
import threading
from typing import Any
from urllib.parse import quote

import click

from common.slots import MAX_SHARDS
from shoal.serving import options
from shoal.serving.folder import ClusterFolder
from shoal.serving.local_shards import LocalShards, reserve
from shoal.serving.logs import configure_logs
from shoal.serving.security import check_front, read_secret, require_together
from shoal.serving.supervisor import Supervisor

_log = logging.getLogger(__name__)

_OWN = [
    options.option(
        "--shards",
        "How many shards. A folder with another number is rebalanced while it serves. "
        "[default: as many as the folder has, or one a core]",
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
        port = reserve(held, values["host"], values["port"])
        folder = held.enter_context(ClusterFolder.opened(values["folder"], values["shards"]))
        shared = list(options.as_flags(options.EVERY_PROCESS, values))
        if read_secret("secret", values) is None:
            shared.append(f"--secret-file={folder.secret_file()}")
        flags = [*options.as_flags(options.SHARD, values), *shared]
        shards = LocalShards(folder, flags, values["threads"], held)
        arguments = ["--host", values["host"], "--port", str(port)]
        arguments += [*options.as_flags(options.COORDINATOR, values), *shared]

        def on_ready() -> None:
            if values["demo"]:
                threading.Thread(target=_show_demo, args=[values, port], daemon=True).start()

        status = Supervisor(arguments, shards).run(on_ready)
    sys.exit(status)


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
