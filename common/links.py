"""What both ends of the gRPC stream between a coordinator and a shard must agree on."""

from bisect import bisect_right
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

from common.generated.shard_pb2 import Requests

EXCHANGE = b"/shoal.Shard/Exchange"
# For how many seconds a peer may be silent. TCP alone would take minutes to notice that it is
# frozen or cut off. Where another worker could take over, waiting costs more than a false alarm.
PATIENCE, SHORT_PATIENCE = 15, 4
_MESSAGE_BYTES = 16 << 20
_LARGE_PAYLOAD = 32 << 10
_PAYLOADS_TAG = Requests.PAYLOADS_FIELD_NUMBER << 3 | 2

# What a worker is to its shard. Without a journal, a shard's one worker is always its writer.
WRITER, FOLLOWER, SYNCING = "writer", "follower", "syncing"


@dataclass(frozen=True)
class LinkSecurity:
    """With a certificate, a shard serves TLS. With an authority, a coordinator requires it."""

    secret: bytes = field(default=b"", repr=False)
    certificate: Path | None = None
    key: Path | None = None
    authority: Path | None = None


def split_batch(payloads: dict[int, bytes]) -> tuple[dict[int, bytes], dict[int, bytes]]:
    """The first payloads, up to the size of a message but at least one, and the rest."""
    if sum(map(len, payloads.values())) <= _MESSAGE_BYTES:
        return payloads, {}
    count = max(1, bisect_right(list(accumulate(map(len, payloads.values()))), _MESSAGE_BYTES))
    items = list(payloads.items())
    return dict(items[:count]), dict(items[count:])


def with_payloads(message: Requests, payloads: Collection[bytes]) -> list[bytes]:
    """The parts of the serialised message. Protobuf would copy a large payload four times."""
    if sum(map(len, payloads)) <= _LARGE_PAYLOAD * len(payloads):
        message.payloads.extend(payloads)
        return [message.SerializeToString()]
    parts = [message.SerializeToString()]
    for payload in payloads:
        sevens = [len(payload) >> shift & 127 for shift in range(0, 35, 7)]
        parts += (
            bytes([_PAYLOADS_TAG, *(seven | 128 for seven in sevens[:-1]), sevens[-1]]),
            payload,
        )
    return parts
