"""redis-py's own search and JSON tests, run from its source package against three shards."""

from fnmatch import fnmatchcase

import pytest

from tests.clients.environments import PROGRAMS, describe, environment, run_pytest, source_package

pytestmark = pytest.mark.clients

FILES = ["tests/test_search.py", "tests/test_json.py", "tests/test_asyncio/test_search.py"]

# How many tests the reference passes as Redis 7.4: 631, and in each protocol three more that
# redis-py marks as allowed to fail.
PASSED_BY_THE_REFERENCE = {2: 323 + 3, 3: 308 + 3}

# These 15 test redis-py's default protocol, which `--protocol 3` overrides. They then fail inside
# the client, against any server.
NEED_THE_DEFAULT_PROTOCOL = "(test_profile_field_encodings and None-True) or default-resp3"

# Tests that contradict a difference listed in docs/compatibility.md, with that difference.
CONTRADICTED = {}


@pytest.mark.parametrize("protocol", [2, 3])
def test_redis_py_passes_its_own_tests(shoal, protocol, tmp_path):
    url = f"{shoal.url}/0"
    arguments = ["--redis-url", url, "--redis-mod-url", url, "--protocol", str(protocol)]
    arguments += [
        "-m",
        "not onlycluster",
        "--runxfail",
        "--timeout",
        "120",
        "-p",
        "restore_timeout",
    ]
    if protocol == 3:
        arguments += ["-k", f"not ({NEED_THE_DEFAULT_PROTOCOL})"]
    passed, failed = run_pytest(
        environment("redis-py"),
        arguments + FILES,
        source_package("redis", "8.2.1"),
        tmp_path / "report.xml",
        {"PYTHONPATH": str(PROGRAMS)},
    )
    unexplained = {
        name: text
        for name, text in failed.items()
        if not any(fnmatchcase(name, pattern) for pattern in CONTRADICTED)
    }
    assert not unexplained, describe(unexplained)
    assert len(passed) + len(failed) >= PASSED_BY_THE_REFERENCE[protocol]
