import random
import socket
import subprocess

import pytest

from tests.support.waiting import wait_until
from tests.support.wire import pack


def test_a_pipeline_of_every_kind_of_command_acts_as_if_run_in_turn(both):
    chance = random.Random(1)
    both("FT.CREATE", "i", "SCHEMA", "n", "NUMERIC")

    def command(number):
        key, other = (f"key:{chance.randrange(8)}" for _ in range(2))
        return chance.choice(
            [
                ("HSET", key, "n", number),
                ("hIncrBy", key, "n", 1),
                ("hget", key, "n"),
                ("DEL", key),
                ("DEL", key, other),
                ("EXISTS", key, other),
                ("FT.SEARCH", "i", "*", "LIMIT", 0, 0),
                ("DBSIZE",),
                ("ECHO", number),
                ("HGET", key),
                ("NOPE",),
            ]
        )

    commands = [command(number) for number in range(600)]
    assert both.shoal.pipeline(commands) == both.reference.pipeline(commands)


def test_more_reads_than_may_be_in_flight_are_all_answered_in_order(wire):
    wire("MSET", *(word for number in range(10) for word in (f"key:{number}", number)))
    commands = [("MGET", f"key:{number % 10}", "none") for number in range(500)]
    assert wire.pipeline(commands) == [[b"%d" % (number % 10), None] for number in range(500)]
    assert wire.pipeline([("PING",)] * 2000) == ["PONG"] * 2000


def test_keys_and_values_are_binary_safe(wire):
    key, value = b"\r\n*1\r\n\x00\xff", bytes(range(256)) * 4000 + b"\r\n$1\r\n"
    assert wire.pipeline([("HSET", key, key, value), ("HGET", key, key)]) == [1, value]


def test_inline_commands_mix_with_arrays(wire):
    wire.socket.sendall(b"set \"a b\" 'c d'\r\n\r\n*0\r\n" + pack("GET", "a b") + b"ping\n")
    assert [wire.read() for _ in range(3)] == ["OK", b"c d", "PONG"]


@pytest.mark.parametrize(
    "garbage",
    [b"*x\r\n", b"*1\r\n+a\r\n", b"*1\r\n$-1\r\n", b"*1\r\n$04\r\nping\r\n", b'echo "a\n'],
)
def test_a_protocol_error_follows_the_earlier_replies_and_ends_the_connection(both, garbage):
    replies = []
    for wire in (both.shoal, both.reference):
        wire.socket.sendall(pack("SET", "a", 1) + garbage + pack("SET", "b", 1))
        replies.append([wire.read(), wire.read(), wire.is_closed()])
    assert replies[0] == replies[1]


def test_commands_in_the_body_of_a_web_request_are_not_run(wire, client):
    wire.socket.sendall(b"POST / HTTP/1.1\r\nHost: localhost\r\n\r\nSET a 1\r\n")
    assert "not HTTP" in wire.read()
    assert wire.is_closed()
    assert client.dbsize() == 0


def test_quit_answers_what_came_before_and_ignores_what_comes_after(wire, client):
    wire.socket.sendall(pack("SET", "a", 1) + pack("QUIT") + pack("SET", "b", 1))
    assert [wire.read(), wire.read(), wire.is_closed()] == ["OK", "OK", True]
    assert client.keys() == [b"a"]


def test_a_client_that_has_finished_sending_still_gets_its_replies(wire):
    wire.socket.sendall(pack("SET", "a", 1) + pack("DEL", "b", "c") + pack("GET", "a"))
    wire.socket.shutdown(socket.SHUT_WR)
    assert [wire.read(), wire.read(), wire.read(), wire.is_closed()] == ["OK", 0, b"1", True]


def test_writes_are_made_though_their_client_left_without_waiting(wire, client):
    wire.socket.sendall(pack("SET", "a", 1) + pack("DBSIZE") + pack("MSET", "b", 1, "c", 1))
    wire.close()
    wait_until(lambda: client.dbsize() == 3)


def test_redis_cli_works_in_both_protocols_and_for_mass_insertion(shoal):
    def cli(*words, **options):
        command = ["redis-cli", "-p", str(shoal.port), *words]
        return subprocess.run(command, capture_output=True, check=True, **options).stdout

    writes = b"".join(pack("HSET", f"key:{number}", "n", number) for number in range(3000))
    assert b"errors: 0, replies: 3000" in cli("--pipe", input=writes)
    assert cli("-3", "HGET", "key:7", "n") == cli("HGET", "key:7", "n") == b"7\n"
