"""Copying and renaming, between any two shards.

The source of a rename is deleted only once its copy is durable, and only if it has not changed
since it was read. A crash can therefore leave both keys, but never neither.
"""

from common.errors import CommandError, shown
from coordinator.cluster.cluster import Cluster
from coordinator.keys.calls import call

NO_SUCH_KEY = "ERR no such key"
_ATTEMPTS = 16


async def copy_key(cluster: Cluster, source: bytes, target: bytes, replace: bool) -> bool:
    exported = await call(cluster, b"_EXPORT", source)
    return exported is not None and await _place(cluster, target, exported[0], replace)


async def rename_key(cluster: Cluster, source: bytes, target: bytes, replace: bool) -> bool:
    for attempt in range(_ATTEMPTS):
        exported = await call(cluster, b"_EXPORT", source)
        if exported is None:
            if attempt:  # it was deleted after we had copied it
                return True
            raise CommandError(NO_SUCH_KEY)
        parcel, digest = exported
        if source == target or not await _place(cluster, target, parcel, replace or attempt > 0):
            return False
        if await call(cluster, b"_RELEASE", source, digest):
            return True
    raise CommandError(
        f"TRYAGAIN '{shown(source)}' kept changing: it was copied to '{shown(target)}', "
        "but not deleted"
    )


async def _place(cluster: Cluster, key: bytes, parcel: bytes, replace: bool) -> bool:
    return bool(await call(cluster, b"_PLACE", key, parcel, *[b"REPLACE"] * replace))
