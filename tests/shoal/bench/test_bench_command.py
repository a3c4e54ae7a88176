import json

import pytest

from tests.support.cli import run_shoal


def test_generated_data_is_measured_and_then_removed(shoal, wire):
    wire("HSET", "mine", "title", "kept")
    flags = ["--documents", 300, "--duration", 0.5, "--write-share", 0.5, "--json"]
    result = run_shoal("bench", "--url", shoal.url, *flags)
    assert result.returncode == 0, result.stdout + result.stderr
    report = json.loads(result.stdout)
    total = report["total"]
    assert "write" in [line["name"] for line in report["classes"]]
    assert total["requests"] == sum(line["requests"] for line in report["classes"])
    assert 0 < total["p50_ms"] <= total["p99_ms"] <= total["p999_ms"]
    assert (wire("KEYS", "*"), wire("FT._LIST")) == ([b"mine"], [])


def test_a_users_own_queries_and_writes_are_sent_and_errors_shown(shoal, wire, tmp_path):
    wire("FT.CREATE", "i", "SCHEMA", "t", "TEXT")
    (tmp_path / "queries").write_text("# searches\n\n(unclosed\n", "utf-16")
    (tmp_path / "writes").write_text('hset k t "two\\x20words"\n')
    result = run_shoal(
        *("bench", "--url", shoal.url, "--duration", 0.5, "--index", "i", "--write-share", 0.5),
        *("--queries", tmp_path / "queries", "--writes", tmp_path / "writes"),
    )
    assert result.returncode == 1
    assert "p99.9 ms" in result.stdout
    assert "Syntax error" in result.stdout
    assert wire("HGET", "k", "t") == b"two words"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--index", "i"], "need --queries"),
        (["--duration", "nan"], "not a number"),
        (["--queries", "-", "--write-share", "0.1"], "both --writes and --write-share"),
        (["--queries", "-"], "Line 2 of <stdin> has unbalanced quotes"),
    ],
)
def test_a_run_that_cannot_work_is_refused(shoal, flags, message):
    result = run_shoal("bench", "--url", shoal.url, *flags, input='PING\nECHO "open\n')
    assert result.returncode != 0
    assert message in result.stderr
