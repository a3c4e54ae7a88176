"""What both ends of the gRPC stream between a coordinator and a shard must agree on."""

from bisect import bisect_right
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

SECRET_HEADER = "shoal-secret-bin"

# Pings find a peer that is frozen or cut off, which TCP alone would take minutes to notice.
CHANNEL_OPTIONS = (
    ("grpc.max_send_message_length", -1),
    ("grpc.max_receive_message_length", -1),
    ("grpc.keepalive_time_ms", 1000),
    ("grpc.keepalive_timeout_ms", 4000),
    ("grpc.http2.ping_timeout_ms", 4000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 250),
)
_MESSAGE_BYTES = 16 << 20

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
