"""Starts a gRPC call, on a connection of its own."""

import asyncio
import ssl
from base64 import b64encode
from pathlib import Path

from common.rpc.connection import CONTENT_TYPE, SILENT, Connection, Headers, Receiver

WRONG_SECRET = "it has another secret"
SECRET_HEADER = b"shoal-secret-bin"
UNAUTHENTICATED = b"16"


class UnreachableError(Exception):
    """The message says why."""


class _Client(Connection):
    def on_headers(self, stream: int, headers: Headers) -> None:
        if (status := headers.get(b"grpc-status")) == UNAUTHENTICATED:
            self.close(WRONG_SECRET)
        elif status not in (None, b"0") or headers.get(b":status", b"200") != b"200":
            self.close("it is not a shard")


def header_form(secret: bytes) -> bytes:
    """As gRPC writes a binary header."""
    return b64encode(secret).rstrip(b"=")


async def start_call(
    address: str,
    path: bytes,
    receiver: Receiver,
    patience: int,
    secret: bytes = b"",
    authority: Path | None = None,
) -> Connection:
    """With an authority, it requires TLS and a certificate that the authority has signed."""
    host, _, port = address.rpartition(":")
    try:
        tls = ssl.create_default_context(cafile=authority) if authority else None
        if tls:
            tls.set_alpn_protocols(["h2"])
        async with asyncio.timeout(patience):
            _, connection = await asyncio.get_running_loop().create_connection(
                lambda: _Client(True, patience), host.strip("[]"), int(port), ssl=tls
            )
    except TimeoutError:
        raise UnreachableError(SILENT) from None
    except (OSError, ValueError, OverflowError) as error:
        if authority and isinstance(error, ssl.SSLError | ConnectionResetError):
            trouble = "the TLS handshake failed, so check --link-tls-ca and the shard's certificate"
            raise UnreachableError(trouble) from error
        raise UnreachableError("it cannot be reached") from error
    if connection.is_closed:
        raise UnreachableError("it closed the connection")
    stream = connection.h2.get_next_available_stream_id()
    target = [(b":scheme", b"https" if tls else b"http"), (b":authority", address.encode())]
    request = [(b":method", b"POST"), (b":path", path), *target, CONTENT_TYPE, (b"te", b"trailers")]
    connection.h2.send_headers(stream, [*request, (SECRET_HEADER, header_form(secret))])
    connection.flush_control()
    connection.attach(stream, receiver)
    return connection
