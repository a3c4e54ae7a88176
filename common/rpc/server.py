"""Serves one streaming method to peers that show the secret, and gRPC's health check to anyone."""

import hmac
from collections.abc import Callable

from common.rpc.client import SECRET_HEADER, UNAUTHENTICATED, header_form
from common.rpc.connection import CONTENT_TYPE, Connection, Headers, Receiver

HEALTH_CHECK = b"/grpc.health.v1.Health/Check"
SERVING = b"\x08\x01"  # a HealthCheckResponse

_OK, _RESOURCE_EXHAUSTED, _UNIMPLEMENTED = b"0", b"8", b"12"
_ACCEPTED = [(b":status", b"200"), CONTENT_TYPE]


class ServedConnection(Connection):
    def __init__(
        self, path: bytes, accept: Callable[[Connection], Receiver], patience: int, secret: bytes
    ) -> None:
        """What `accept` gives is resumed once it can send."""
        super().__init__(False, patience)
        self._path = path
        self._accept = accept
        self._secret = header_form(secret)

    def on_headers(self, stream: int, headers: Headers) -> None:
        path = headers.get(b":path")
        if path == HEALTH_CHECK:
            self._begin(stream)
            self.send_on(stream, len(SERVING), [SERVING])
            self.h2.send_headers(stream, [(b"grpc-status", _OK)], end_stream=True)
        elif path != self._path:
            self._refuse(stream, _UNIMPLEMENTED)
        elif not hmac.compare_digest(headers.get(SECRET_HEADER, b"").rstrip(b"="), self._secret):
            self._refuse(stream, UNAUTHENTICATED)
        elif self._stream:
            self._refuse(stream, _RESOURCE_EXHAUSTED)
        else:
            self._begin(stream)
            self.attach(stream, receiver := self._accept(self))
            receiver.resume()

    def _begin(self, stream: int) -> None:
        self.h2.send_headers(stream, _ACCEPTED)
        self.flush_control()

    def _refuse(self, stream: int, status: bytes) -> None:
        self.h2.send_headers(stream, [*_ACCEPTED, (b"grpc-status", status)], end_stream=True)
