"""Our end-to-end programs for each client library, and the examples in docs/clients.md."""

import os
import re
from pathlib import Path

import pytest

from scripts.servers.process import CHECKOUT
from tests.clients.environments import PROGRAMS, describe, environment, run_pytest
from tests.support.cli import run
from tests.support.skipping import skip_outside_ci

pytestmark = pytest.mark.clients

PAGE = CHECKOUT / "docs/clients.md"
EXAMPLE = re.compile(
    r"^## (?P<library>[^\n]+)\n(?:(?!^## ).)*?"
    r"^```(?P<language>python|js)\n(?P<code>.*?)^```\n\n```text\n(?P<output>.*?)^```",
    re.MULTILINE | re.DOTALL,
)
DOCUMENTED_URL = "redis://localhost:6379"
DEBIAN_MODULES = "/usr/share/nodejs"


def node(*arguments, url):
    if not Path(DEBIAN_MODULES, "redis").exists():
        skip_outside_ci("Debian's node-redis is not installed")
    return run("node", *arguments, env=os.environ | {"NODE_PATH": DEBIAN_MODULES, "REDIS_URL": url})


def library_variables(url):
    """No library may fall back on its default address, or report to a tracing service."""
    return {"REDIS_URL": url, "REDIS_OM_URL": url, "LANGSMITH_TRACING": "false"}


@pytest.mark.parametrize("program", sorted(path.name for path in PROGRAMS.glob("with_*.py")))
def test_python_library_works_unchanged(shoal, program, tmp_path):
    passed, failed = run_pytest(
        environment("libraries"),
        ["-c", "pytest.ini", program],
        PROGRAMS,
        tmp_path / "report.xml",
        library_variables(shoal.url),
    )
    assert not failed, describe(failed)
    assert passed


def test_node_redis_works_unchanged(shoal):
    assert "# fail 0" in node("--test-reporter=tap", PROGRAMS / "with_node_redis.js", url=shoal.url)


@pytest.mark.parametrize(
    "example", [*EXAMPLE.finditer(PAGE.read_text())], ids=lambda m: m["library"]
)
def test_documented_example_prints_what_the_page_says(shoal, example):
    assert DOCUMENTED_URL in example["code"]
    code = example["code"].replace(DOCUMENTED_URL, shoal.url)
    if example["language"] == "js":
        output = node("-e", code, url=shoal.url)
    else:
        variables = os.environ | library_variables(shoal.url)
        output = run(environment("libraries"), "-c", code, env=variables)
    assert output == example["output"]
