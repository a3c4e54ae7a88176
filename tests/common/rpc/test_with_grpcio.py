"""Shoal's gRPC and grpcio's must each serve the other."""

import asyncio
import contextlib
import queue
import random
import socket
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
import uvloop
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from common import key_batches
from common.generated.shard_pb2 import Requests
from common.generated.shard_pb2_grpc import ShardStub
from common.key_batches import KeyBatch
from common.rpc import connection
from common.rpc.client import UnreachableError, start_call

OPTIONS = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]
SECRET = "not a multiple of 3!"
SIZES = [0, 1, 16_379, 16_380, 65_531, 1_000_000, 20_000_000, 3]


@pytest.fixture
def shard(deployment):
    return deployment.worker(env={"SHOAL_SECRET": SECRET})


def test_grpcio_can_call_a_shard(shard):
    outbox, chance = queue.SimpleQueue(), random.Random(1)
    with grpc.insecure_channel(shard.address, OPTIONS) as channel:
        with pytest.raises(grpc.RpcError) as refusal:
            next(ShardStub(channel).Exchange(iter([])))
        assert refusal.value.code() is grpc.StatusCode.UNAUTHENTICATED

        secret = [("shoal-secret-bin", SECRET.encode())]
        responses = ShardStub(channel).Exchange(iter(outbox.get, None), metadata=secret)
        assert next(responses).role == "writer"
        for number, value in enumerate(map(chance.randbytes, SIZES)):
            batch = KeyBatch([[b"SET", b"k", value], [b"GET", b"k"]], [b"k", b"k"], [1, 2], 2, 0)
            payloads = [key_batches.encode(batch)]
            common = {"methods": ["keys"], "timeouts_ms": [0], "versions": [0]}
            outbox.put(Requests(ids=[number], payloads=payloads, **common))
            replies = key_batches.decode_replies(next(responses).payloads[0])
            assert replies == [b"+OK\r\n", b"$%d\r\n%b\r\n" % (len(value), value)]
            health = HealthStub(channel).Check(HealthCheckRequest())
            assert health.status == HealthCheckResponse.SERVING
        outbox.put(None)


class Inbox(asyncio.Queue):
    receive = end = asyncio.Queue.put_nowait

    def resume(self):
        pass


def test_a_coordinators_end_can_call_grpcio(monkeypatch):
    monkeypatch.setattr(connection, "_WIDEST_WINDOW", 2**22 - 1)  # so that it must be refilled
    monkeypatch.setattr(connection, "_REFILL_BYTES", 2**20)

    def echo(messages, context):
        yield dict(context.invocation_metadata())["shoal-secret-bin"]
        yield from messages

    server = grpc.server(ThreadPoolExecutor(1), options=OPTIONS)
    methods = {"Echo": grpc.stream_stream_rpc_method_handler(echo)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("test", methods)])
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    messages = list(map(random.Random(2).randbytes, SIZES))

    async def talk():
        inbox = Inbox()
        call = await start_call(address, b"/test/Echo", inbox, 60, SECRET.encode())
        for message in messages:
            call.send(message)
        assert await inbox.get() == SECRET.encode()
        for message in messages:
            assert (got := await inbox.get()) == message, got[:100]
        server.stop(None)
        assert isinstance(await inbox.get(), str)

    server.start()
    try:
        asyncio.run(talk())
    finally:
        server.stop(None).wait()


def test_a_shard_hangs_up_on_what_is_not_grpc_and_goes_on_serving(shard):
    preface, chance = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", random.Random(3)
    huge_frame = b"\xff\xff\xff\0\0\0\0\0\1"

    def frame():
        size, kind, flags, stream = (chance.randrange(most) for most in (12, 11, 256, 3))
        return bytes([0, 0, size, kind, flags, 0, 0, 0, stream]) + chance.randbytes(size)

    noise = [preface + b"".join(frame() for _ in range(9)) + huge_frame for _ in range(200)]
    for data in (b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", preface + huge_frame, *noise):
        with socket.create_connection(("127.0.0.1", shard.port), timeout=10) as raw:
            raw.sendall(data)
            with contextlib.suppress(ConnectionResetError):
                while raw.recv(4096):
                    pass
    with grpc.insecure_channel(shard.address, OPTIONS) as channel:
        assert HealthStub(channel).Check(HealthCheckRequest()).status == HealthCheckResponse.SERVING
    assert "Traceback" not in shard.output()


def test_a_call_ends_however_soon_its_peer_hangs_up():
    async def call_often():
        server = await asyncio.start_server(lambda _, out: out.transport.abort(), "127.0.0.1", 0)
        address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
        for _ in range(200):
            with contextlib.suppress(UnreachableError):
                await start_call(address, b"/test/Echo", inbox := Inbox(), 60)
                assert await asyncio.wait_for(inbox.get(), 30) == "it closed the connection"
        server.close()

    uvloop.run(call_often())
