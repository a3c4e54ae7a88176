"""SHOAL.REBALANCE, which `shoal rebalance` is built on."""

from common.addresses import parse_shards
from common.arguments import parse_integer
from common.errors import CommandError, wrong_arity
from common.resp import OK, Reply
from common.slots import MAX_SHARDS
from coordinator.commands.table import LOCAL, Command, family
from coordinator.front.session import Session
from coordinator.rebalance.plan import slots_left


async def start(session: Session, args: list[bytes]) -> Reply:
    """`START count [addresses]`, with the new shards' addresses as in --shards."""
    if len(args) > 4:
        raise wrong_arity("shoal.rebalance|start")
    count = parse_integer(args[2])
    if count is None or not 1 <= count <= MAX_SHARDS:
        raise CommandError(f"ERR the number of shards must be from 1 to {MAX_SHARDS}")
    try:
        added = parse_shards(args[3].decode(errors="replace")) if args[3:] else []
    except ValueError as error:
        raise CommandError(f"ERR {error}") from None
    await session.front.rebalancer.start(count, added)
    return OK


async def status(session: Session, args: list[bytes]) -> Reply:
    catalog = await session.cluster.refresh_catalog()
    trouble = session.front.rebalancer.trouble
    return {
        b"shards": len(catalog.members),
        b"goal": catalog.goal,
        b"slots_left": slots_left(catalog),
        b"trouble": trouble.encode() if trouble else None,
    }


COMMANDS = (
    family(
        "shoal.rebalance",
        Command("start", start, -3, (*LOCAL, "admin", "no_multi")),
        Command("status", status, 2, LOCAL),
    ),
)
