"""Which slots go where. It depends on the catalog alone, so any coordinator can carry on."""

from common.catalog import Catalog, Move
from common.slots import SLOT_COUNT


def slots_left(catalog: Catalog) -> int:
    return sum(surplus for surplus in _surpluses(catalog) if surplus > 0) if catalog.goal else 0


def next_move(catalog: Catalog, most: int) -> Move | None:
    """From the shard that is furthest over its share to the one furthest under it."""
    surpluses = _surpluses(catalog)
    source, target = surpluses.index(max(surpluses)), surpluses.index(min(surpluses))
    count = min(most, surpluses[source], -surpluses[target])
    own = [slot for slot, shard in enumerate(catalog.slots) if shard == source]
    return Move(tuple(own[-count:]), source, target) if count else None


def _surpluses(catalog: Catalog) -> list[int]:
    share, odd = divmod(SLOT_COUNT, catalog.goal)
    return [
        catalog.slots.count(shard) - (share + (shard < odd) if shard < catalog.goal else 0)
        for shard in range(len(catalog.members))
    ]
