import time

import pytest

from common.version import VERSION
from tests.support.waiting import wait_until
from tests.support.wire import ErrorReply

SAME_AS_THE_REFERENCE = """
PING | PING a | PING a b | ECHO a | ECHO | SELECT 0 | SELECT 16 | SELECT -1 | SELECT 1x | TIME x
HELLO 4 | HELLO x | HELLO 3 AUTH a | HELLO 3 AUTH a b | HELLO 3 SETNAME | HELLO 3 NOPE
AUTH x | AUTH default x | AUTH a b | AUTH a b c | AUTH | RESET x
NOPE | NOPE a b | HGET | hget a b c | DEL | SAVE x | BGSAVE x | LASTSAVE x
CLIENT | CLIENT NOPE | CLIENT SETNAME | CLIENT GETNAME | CLIENT SETNAME me | CLIENT GETNAME
CLIENT SETNAME é | CLIENT SETINFO lib-name x | CLIENT SETINFO LIB-VER é | CLIENT SETINFO a b
CLIENT KILL nope | CLIENT KILL ID 999999 | CLIENT KILL ID x | CLIENT KILL a b | CLIENT KILL a b c
CLIENT LIST TYPE x | CLIENT LIST TYPE pubsub | CLIENT LIST ID x | CLIENT LIST x
COMMAND NOPE | COMMAND INFO nope | COMMAND GETKEYS nope | COMMAND GETKEYS ping x
COMMAND GETKEYS get | COMMAND GETKEYS hset k f v | COMMAND GETKEYS del a b c
COMMAND GETKEYS mset a 1 b 2 | COMMAND GETKEYS watch a b | MODULE | MODULE NOPE
CONFIG | CONFIG NOPE | CONFIG GET | CONFIG GET nope | CONFIG GET maxclients | CONFIG SET a
CONFIG SET nope 1 | CONFIG GET slowlog-max-* | CONFIG SET slowlog-max-len x
CONFIG GET MaxMemory-Policy
SLOWLOG GET x | SLOWLOG GET -2 | SLOWLOG RESET | SLOWLOG NOPE | INFO nope
"""


def test_replies_and_errors_are_the_references(both):
    for line in SAME_AS_THE_REFERENCE.strip().replace("\n", "|").split("|"):
        both(*line.split())
    both("NOPE", "a" * 100, "b" * 100, "c")
    both("NO\r\n+OK", "a\r\nb")


def test_hello_has_the_references_shape(both):
    def shape(reply):
        fields = reply if both.protocol == 3 else dict(zip(reply[::2], reply[1::2], strict=True))
        return [[name, type(value).__name__] for name, value in fields.items()]

    both("HELLO", view=shape)
    both("COMMAND", "INFO", "hset", "del", view=lambda reply: [e[:2] + e[3:6] for e in reply])


def test_hello_switches_protocol_only_if_all_of_it_is_valid(wire):
    assert isinstance(wire("HELLO", 3, "SETNAME", "a b"), ErrorReply)
    assert wire("HGETALL", "none") == []
    assert wire("HELLO", 3, "SETNAME", "me")[b"version"] == b"7.4.0"
    assert (wire("HGETALL", "none"), wire("CLIENT", "GETNAME")) == ({}, b"me")
    assert wire("RESET") == "RESET"
    assert (wire("HGETALL", "none"), wire("CLIENT", "GETNAME")) == ([], None)


def test_every_listed_command_can_be_asked_about(wire):
    names = wire("COMMAND", "LIST")
    assert [entry and entry[0] for entry in wire("COMMAND", "INFO", *names)] == names


def test_there_is_one_database(wire):
    assert wire("SELECT", 1) == "ERR DB index is out of range"


def test_redis_py_reads_what_the_server_says_of_itself(client):
    client.hset("a", "f", 1)
    client.set("b", 1)
    info = client.info()
    assert (info["redis_version"], info["shoal_version"]) == ("7.4.0", VERSION)
    assert (info["db0"]["keys"], info["cluster_enabled"], info["shards"]) == (2, 0, 3)
    assert info["shard2"]["state"] == "up"
    assert info["used_memory"] > 0
    assert {(each["name"], each["ver"]) for each in info["modules"]} == {
        ("search", 21005),
        ("ReJSON", 20803),
    }
    assert {each[b"name"] for each in client.module_list()} == {b"search", b"ReJSON"}
    assert "connected_clients" not in client.info("server", "keyspace")
    assert client.info("commandstats")["cmdstat_hset"]["calls"] >= 1
    assert client.command()["ft.search"]["arity"] < 0
    assert client.command_count() == len(client.command())
    assert abs(client.time()[0] - time.time()) < 100


def test_clients_are_listed_and_killed(client, shoal, connect):
    other = connect(shoal)
    assert other("CLIENT", "SETNAME", "other") == "OK"
    (listed,) = [each for each in client.client_list() if each["name"] == "other"]
    assert int(listed["id"]) == other("CLIENT", "ID")
    assert client.client_info()["lib-name"].startswith("redis-py")
    assert client.client_kill_filter(_id=listed["id"]) == 1
    assert other.is_closed()


@pytest.mark.parametrize("command", ["SAVE", "BGSAVE"])
def test_saving_moves_lastsave(wire, command):
    before = wire("LASTSAVE")
    wait_until(lambda: time.time() >= before + 1)
    assert wire(command) in ("OK", "Background saving started")
    wait_until(lambda: wire("LASTSAVE") > before)


def test_the_slow_log_keeps_shortened_commands_but_no_password(client, wire):
    client.execute_command("FT.CREATE", "books", "SCHEMA", "title", "TEXT")
    first = client.config_get("slowlog-*")
    try:
        client.config_set("slowlog-log-slower-than", 0, "slowlog-max-len", 2)
        wire("FT.SEARCH", "books", "x" * 200)
        wire("AUTH", "default", "hunter2")
        wire("ECHO", "newest")
        newest, search = client.slowlog_get()
    finally:
        for name, value in first.items():
            client.config_set(name, value)
    assert newest["command"] == b"ECHO newest"
    assert search["command"] == b"FT.SEARCH books " + b"x" * 128 + b"... (72 more bytes)"
    assert search["duration"] > 0
    assert client.slowlog_reset()
