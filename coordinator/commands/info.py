"""INFO. It answers with shards down too: their lines say so, and the totals leave them out."""

import os
import platform
import re
import struct
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import TypeAlias

from common.memory import private_bytes
from common.resp import Reply, Verbatim
from common.version import REDIS_VERSION, VERSION
from coordinator.cluster.status import ShardReport, report_on_shards
from coordinator.commands.server import MODULES, is_saving
from coordinator.commands.table import LOCAL, Command
from coordinator.front.session import Session
from coordinator.search.partial import PARTIAL_RESULTS

Lines: TypeAlias = Sequence[tuple[str, object]]
Shards: TypeAlias = Sequence[ShardReport]

_SEPARATORS = re.compile(r"[,=\s]+")


def _listed(fields: Mapping[str, object]) -> str:
    given = {name: str(value) for name, value in fields.items() if value is not None}
    return ",".join(f"{name}={_SEPARATORS.sub(' ', text)}" for name, text in given.items())


def _server(session: Session, shards: Shards) -> Lines:
    uptime = int(time.time() - session.front.started_at)
    return [
        ("redis_version", REDIS_VERSION),
        ("shoal_version", VERSION),
        ("redis_mode", "standalone"),
        ("os", f"{platform.system()} {platform.release()} {platform.machine()}"),
        ("arch_bits", 8 * struct.calcsize("P")),
        ("process_id", os.getpid()),
        ("tcp_port", session.local_address.rpartition(":")[2]),
        ("uptime_in_seconds", uptime),
        ("uptime_in_days", uptime // 86_400),
    ]


def _clients(session: Session, shards: Shards) -> Lines:
    front = session.front
    return [
        ("connected_clients", len(front.connections)),
        ("maxclients", front.limits.max_clients),
        ("blocked_clients", 0),
        ("backlog_bytes", front.backlog),
    ]


def _memory(session: Session, shards: Shards) -> Lines:
    own = private_bytes()
    total = own + sum(shard.memory or 0 for shard in shards)
    return [
        ("used_memory", total),
        ("used_memory_human", f"{total / 2**20:.2f}M"),
        ("coordinator_memory", own),
        ("maxmemory_policy", "noeviction"),
    ]


def _persistence(session: Session, shards: Shards) -> Lines:
    front = session.front
    return [
        ("loading", 0),
        ("rdb_bgsave_in_progress", int(is_saving(front))),
        ("rdb_last_save_time", int(front.saved_at)),
        ("rdb_last_bgsave_status", "err" if front.save_failed else "ok"),
    ]


def _stats(session: Session, shards: Shards) -> Lines:
    statistics = session.front.statistics
    return [
        ("total_connections_received", statistics.connections),
        ("total_commands_processed", statistics.calls().total()),
        ("total_net_input_bytes", statistics.received_bytes),
        ("total_net_output_bytes", statistics.sent_bytes),
        ("rejected_connections", statistics.rejected_connections),
        ("client_output_buffer_limit_disconnections", statistics.slow_readers),
        ("acl_access_denied_auth", statistics.failed_logins),
        ("protocol_errors", statistics.protocol_errors),
        ("internal_errors", statistics.internal_errors),
        ("cancelled_commands", statistics.cancelled_commands),
        ("partial_results", PARTIAL_RESULTS.count),
    ]


def _replication(session: Session, shards: Shards) -> Lines:
    return [("role", "master"), ("connected_slaves", 0)]


def _modules(session: Session, shards: Shards) -> Lines:
    return [("module", _listed({"name": each["name"], "ver": each["ver"]})) for each in MODULES]


def _commandstats(session: Session, shards: Shards) -> Lines:
    statistics = session.front.statistics
    lines = []
    for name, calls in sorted(statistics.calls().items()):
        fields: dict[str, object] = {"calls": calls}
        if (timed := statistics.latencies.get(name)) and any(timed.counts):
            fields["usec"] = int(timed.seconds * 1e6)
            fields["usec_per_call"] = f"{timed.seconds * 1e6 / sum(timed.counts):.2f}"
            fields["failed_calls"] = timed.failures
        lines.append((f"cmdstat_{name}", _listed(fields)))
    return lines


def _cluster(session: Session, shards: Shards) -> Lines:
    """Clients that see a 1 here would try to route keys themselves."""
    return [("cluster_enabled", 0)]


def _shards(session: Session, shards: Shards) -> Lines:
    return [
        ("shards", session.cluster.shard_count),
        ("shards_unwell", sum(shard.state != "up" for shard in shards)),
        ("catalog_version", session.cluster.catalog.version),
        ("rebalancing_to", session.cluster.catalog.goal),
        *map(_worker_line, shards),
    ]


def _worker_line(report: ShardReport) -> tuple[str, str]:
    name = f"shard{report.number}" + (f"_worker{report.worker}" if report.worker else "")
    return name, _listed(asdict(report) | {"number": None, "worker": None})


def _keyspace(session: Session, shards: Shards) -> Lines:
    keys = sum(shard.keys or 0 for shard in shards if not shard.worker)
    expires = sum(shard.expiring or 0 for shard in shards if not shard.worker)
    return [("db0", f"keys={keys},expires={expires},avg_ttl=0")] if keys else []


_SECTIONS: dict[bytes, Callable[[Session, Shards], Lines]] = {
    b"server": _server,
    b"clients": _clients,
    b"memory": _memory,
    b"persistence": _persistence,
    b"stats": _stats,
    b"replication": _replication,
    b"modules": _modules,
    b"commandstats": _commandstats,
    b"cluster": _cluster,
    b"shards": _shards,
    b"keyspace": _keyspace,
}
_FROM_SHARDS = {b"memory", b"shards", b"keyspace"}


async def info(session: Session, args: list[bytes]) -> Reply:
    wanted = {name.lower() for name in args[1:]} or {b"default"}
    if wanted & {b"all", b"everything"}:
        wanted = set(_SECTIONS)
    elif b"default" in wanted:
        wanted |= _SECTIONS.keys() - {b"commandstats"}
    shards = await report_on_shards(session.cluster) if wanted & _FROM_SHARDS else ()
    return Verbatim(
        "\r\n".join(
            f"# {name.decode().title()}\r\n"
            + "".join(f"{field}:{value}\r\n" for field, value in section(session, shards))
            for name, section in _SECTIONS.items()
            if name in wanted
        )
    )


COMMANDS = (Command("info", info, -1, LOCAL),)
