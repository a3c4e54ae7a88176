"""A RESP client that keeps the type of every reply, for tests of what is really sent."""

import socket
import ssl

from common.resp import NULL_ARRAY, Members, Status, Verbatim


class ErrorReply(str):
    """An error's text. It is returned, not raised."""


def pack(*words):
    encoded = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    return b"*%d\r\n" % len(encoded) + b"".join(b"$%d\r\n%b\r\n" % (len(w), w) for w in encoded)


class Wire:
    """`wire("HGET", "key", "field")` gives the reply.

    A bulk string is `bytes`, a simple one `Status`, an error `ErrorReply`, a map `dict`, a set
    `Members`, a double `float`, and RESP2's `*-1` is `NULL_ARRAY`.
    """

    def __init__(self, port, protocol=2, tls: ssl.SSLContext | None = None):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=100)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="127.0.0.1")
        self._input = self.socket.makefile("rb")
        self.protocol = protocol
        if protocol == 3:
            assert self("HELLO", 3)[b"proto"] == 3

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def __call__(self, *words):
        self.send(*words)
        return self.read()

    def close(self):
        self._input.close()
        self.socket.close()

    def send(self, *words):
        self.socket.sendall(pack(*words))

    def pipeline(self, commands):
        packed = [pack(*words) for words in commands]
        self.socket.sendall(b"".join(packed))
        return [self.read() for _ in packed]

    def is_closed(self):
        """Wait for the next byte, and say whether the server hung up instead."""
        try:
            return not self._input.peek(1)
        except ConnectionResetError:
            return True

    def read(self):
        line = self._input.readline()
        if not line.endswith(b"\r\n"):
            raise ConnectionError("the server closed the connection")
        kind, text = line[:1], line[1:-2]
        match kind:
            case b"+":
                return Status(text.decode(errors="surrogateescape"))
            case b"-":
                return ErrorReply(text.decode(errors="surrogateescape"))
            case b":":
                return int(text)
            case b",":
                return float(text)
            case b"#":
                return text == b"t"
            case b"_":
                return None
            case b"$":
                return None if text == b"-1" else self._read_string(int(text))
            case b"=":
                return Verbatim(self._read_string(int(text))[4:].decode())
            case b"*":
                return NULL_ARRAY if text == b"-1" else [self.read() for _ in range(int(text))]
            case b"~":
                return Members(self.read() for _ in range(int(text)))
            case b"%":
                return {self.read(): self.read() for _ in range(int(text))}
        raise AssertionError(f"not RESP: {line!r}")

    def _read_string(self, size):
        data = self._input.read(size + 2)
        if len(data) < size + 2:
            raise ConnectionError("the server closed the connection")
        assert data.endswith(b"\r\n")
        return data[:-2]
