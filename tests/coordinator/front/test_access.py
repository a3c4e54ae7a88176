"""One cluster with everything on: both passwords, TLS on both sides, metrics and JSON logs."""

import base64
import json
import re
import ssl
import urllib.error
import urllib.request

import pytest
import redis
import trustme
from prometheus_client.parser import text_string_to_metric_families

from scripts.servers.cluster import LocalCluster
from tests.support.cli import run_shoal
from tests.support.wire import ErrorReply, Wire, pack

PASSWORD = "full-äccess zq81"
READER_PASSWORD = "only-reads"
SECRET = "between-processes"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    authority = trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    (folder / "password").write_text(PASSWORD + "\n")
    return folder


@pytest.fixture(scope="module")
def secured(files):
    flags = {
        "--password-file": files / "password",
        "--tls-cert": files / "cert.pem",
        "--tls-key": files / "key.pem",
        "--link-tls-cert": files / "cert.pem",
        "--link-tls-key": files / "key.pem",
        "--link-tls-ca": files / "ca.pem",
        "--metrics-port": 0,
        "--log-format": "json",
        "--log-level": "debug",
    }
    env = {"SHOAL_READER_PASSWORD": READER_PASSWORD, "SHOAL_SECRET": SECRET}
    cluster = LocalCluster(files / "data", 1, [f"{k}={v}" for k, v in flags.items()], env)
    yield cluster
    cluster.kill()


@pytest.fixture
def tls(files):
    return ssl.create_default_context(cafile=files / "ca.pem")


@pytest.fixture
def stranger(secured, connect, tls):
    return connect(secured, tls=tls)


@pytest.fixture
def full(secured, connect, tls):
    wire = connect(secured, tls=tls)
    assert wire.pipeline([("AUTH", PASSWORD), ("FLUSHALL",)]) == ["OK", "OK"]
    return wire


def every_command(wire):
    """Each command and subcommand, as words of the right number, with its flags."""
    for entry in wire("COMMAND"):
        for name, arity, flags, *_ in [entry, *entry[9]]:
            words = name.decode().split("|")
            yield [*words, *["x"] * (abs(arity) - len(words))], flags


def test_a_stranger_can_only_log_in_or_leave(stranger, full):
    let_through = {
        words[0]
        for words, _ in every_command(full)
        if words[0] != "quit" and "NOAUTH" not in str(stranger(*words))
    }
    assert let_through == {"auth", "reset"}
    assert stranger("QUIT") == "OK"


def test_only_the_right_password_for_the_right_user_logs_in(stranger):
    for words in [
        ("AUTH", "wrong"),
        ("AUTH", ""),
        ("AUTH", READER_PASSWORD),
        ("AUTH", "reader", PASSWORD),
        ("AUTH", "", PASSWORD),
        ("HELLO", 3, "AUTH", "default", PASSWORD[:-1]),
    ]:
        assert stranger(*words).startswith("WRONGPASS")
        assert stranger("GET", "a").startswith("NOAUTH")
    assert stranger("HELLO", 3, "AUTH", "default", PASSWORD)[b"proto"] == 3
    assert stranger("SET", "a", 1) == "OK"
    assert stranger("RESET") == "RESET"
    assert stranger("GET", "a").startswith("NOAUTH")


def test_a_stranger_may_not_send_much_unless_a_login_comes_first(stranger, secured, connect, tls):
    stranger.socket.sendall(b"*2\r\n$4\r\nAUTH\r\n$100000\r\n")
    assert stranger.read() == "ERR Protocol error: too big request before AUTH"
    eager = connect(secured, tls=tls)
    assert eager.pipeline([("AUTH", PASSWORD), ("SET", "a", "x" * 1_000_000)]) == ["OK", "OK"]


def test_the_reader_searches_and_changes_nothing(stranger, full):
    full.pipeline([("FT.CREATE", "i", "SCHEMA", "t", "TEXT"), ("HSET", "a", "t", "pear")])
    reader = stranger
    assert reader("AUTH", "reader", READER_PASSWORD) == "OK"
    assert reader("FT.SEARCH", "i", "pear", "NOCONTENT") == [1, b"a"]
    assert reader("HGET", "a", "t") == b"pear"
    _, cursor = reader("FT.AGGREGATE", "i", "*", "WITHCURSOR", "COUNT", 1)
    assert "NOPERM" not in str(reader("FT.CURSOR", "READ", "i", cursor))
    assert not isinstance(reader("FT.CONFIG", "GET", "TIMEOUT"), ErrorReply)
    for line in ("FT.CONFIG SET TIMEOUT 1", "FT.DROPINDEX i", "del a", "DEL a b", "FLUSHALL"):
        assert reader(*line.split()).startswith("NOPERM User reader")
    replies = reader.pipeline([("MULTI",), ("HGET", "a", "t"), ("hDeL", "a", "t"), ("EXEC",)])
    assert [reply.split()[0] for reply in replies] == ["OK", "QUEUED", "NOPERM", "EXECABORT"]
    assert full("FT.SEARCH", "i", "pear", "NOCONTENT") == [1, b"a"]


def test_every_command_that_the_reference_counts_as_a_write_is_refused_to_the_reader(
    stranger, full, reference, connect
):
    theirs = connect(reference)
    stranger("AUTH", "reader", READER_PASSWORD)
    let_through = []
    for words, _ in every_command(full):
        (known,) = theirs("COMMAND", "INFO", words[0])
        if known and "write" in known[2] and not str(stranger(*words)).startswith("NOPERM"):
            let_through.append(words)
    assert let_through == []


def test_redis_py_logs_in_over_tls(secured, files):
    options = {"ssl": True, "ssl_ca_certs": str(files / "ca.pem"), "port": secured.port}
    for protocol in (2, 3):
        with redis.Redis("127.0.0.1", password=PASSWORD, protocol=protocol, **options) as client:
            assert client.pipeline().set("a", 1).get("a").execute() == [True, b"1"]


def test_the_tls_port_takes_no_plain_text(secured):
    with Wire(secured.port) as wire, pytest.raises((ConnectionError, AssertionError)):
        wire.socket.sendall(pack("AUTH", PASSWORD))
        wire.read()


def scrape(cluster, tls, login=None):
    url = re.search(r"https://[\d.:]+/metrics", cluster.output())[0]
    headers = {"Authorization": b"Basic " + base64.b64encode(login.encode())} if login else {}
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
    )
    with opener.open(urllib.request.Request(url, headers=headers)) as page:
        families = text_string_to_metric_families(page.read().decode())
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_metrics_count_commands_and_describe_the_shards(secured, tls, full):
    full.pipeline([("CONFIG", "RESETSTAT"), ("FT.CREATE", "i", "SCHEMA", "t", "TEXT")])
    full.pipeline([("HSET", key, "t", "pear") for key in "abc"])
    full.pipeline([("FT.SEARCH", "i", "pear"), ("FT.SEARCH", "none", "pear")])
    metrics = scrape(secured, tls, f"reader:{READER_PASSWORD}")
    assert metrics["shoal_commands_total", "hset"] == metrics["shoal_shard_keys", "0"] == 3
    assert metrics["shoal_command_duration_seconds_count", "ft.search"] == 2
    assert metrics["shoal_command_failures_total", "ft.search"] == 1
    assert metrics["shoal_shard_up", "0"] == metrics["shoal_indexes",] == 1


@pytest.mark.parametrize("login", [None, "default:wrong"])
def test_metrics_need_a_password_too(secured, tls, login):
    with pytest.raises(urllib.error.HTTPError, match="401"):
        scrape(secured, tls, login)


def test_no_secret_shows_in_logs_replies_or_the_process_list(secured, full, stranger):
    full("CONFIG", "SET", "slowlog-log-slower-than", 0)
    stranger("HELLO", 2, "AUTH", "reader", READER_PASSWORD)
    stranger("AUTH", "default", PASSWORD + "typo")
    events = [json.loads(line) for line in secured.output().splitlines()]
    assert {"coordinator", "shard 0"} <= {event["process"] for event in events}
    asked = ["INFO all", "CONFIG GET *", "SLOWLOG GET -1", "CLIENT LIST"]
    seen = repr(
        [
            events,
            [full(*line.split()) for line in asked],
            [child.cmdline() for child in secured.process.children()],
        ]
    )
    for secret in (PASSWORD[-6:], READER_PASSWORD, SECRET):
        assert secret not in seen


def test_a_coordinator_with_another_secret_is_refused_by_the_shards(secured, files):
    link = ["--link-tls-ca", files / "ca.pem"]
    shards = ",".join(secured.shard_addresses())
    ended = run_shoal(
        "coordinator", "--port", 0, "--shards", shards, *link, env={"SHOAL_SECRET": "x"}
    )
    assert ended.returncode == 1
    assert "secret" in ended.stderr.splitlines()[-1]
