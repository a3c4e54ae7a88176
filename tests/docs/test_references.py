"""What a page points to exists: pages, headings, source files, make targets and flags."""

import itertools
import re
from collections import Counter
from urllib.parse import unquote, urlsplit

import click
import pytest

from scripts.servers.process import CHECKOUT
from shoal.main import main
from tests.docs.pages import PAGES, blocks, inline_tokens, tokens

SOURCE_PATH = re.compile(
    r"(?:benchmarks|common|coordinator|docs|proto|scripts|shard|shoal|tests)/[\w/.]*"
)


def anchors(page):
    """As GitHub makes them."""
    seen = Counter()
    for opening, heading in itertools.pairwise(tokens(page)):
        if opening.type == "heading_open":
            text = "".join(child.content for child in heading.children)
            slug = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            yield f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1


def links(page):
    """(file, anchor) for each link that stays in the repository."""
    for token in inline_tokens(page):
        link = urlsplit(token.attrs.get("href") or token.attrs.get("src") or "")
        if not link.scheme and (link.path or link.fragment):
            path = (CHECKOUT / page).parent / unquote(link.path) if link.path else CHECKOUT / page
            yield path.resolve(), unquote(link.fragment)


def code_spans(page):
    return [token.content for token in inline_tokens(page) if token.type == "code_inline"]


def shell_lines(page):
    scripts = [block.content.replace("\\\n", " ") for block in blocks(page, "sh")]
    return code_spans(page) + [line for script in scripts for line in script.splitlines()]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files_and_headings(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


@pytest.mark.parametrize("page", PAGES)
def test_named_source_files_exist(page):
    paths = filter(SOURCE_PATH.fullmatch, code_spans(page))
    assert [path for path in paths if not (CHECKOUT / path).exists()] == []


@pytest.mark.parametrize("page", PAGES)
def test_named_commands_and_flags_exist(page):
    targets = re.findall(r"^([\w-]+):", (CHECKOUT / "Makefile").read_text(), re.MULTILINE)
    context = click.Context(main)
    unknown = []
    for line in shell_lines(page):
        unknown += [name for name in re.findall(r"^make ([a-z-]+)", line) if name not in targets]
        for name, rest in re.findall(r"(?:^|\| |bin/)shoal ([a-z]+)([^|#&]*)", line):
            command = main.get_command(context, name)
            if command is None:
                unknown.append(name)
                continue
            known = [f for p in command.get_params(context) for f in (*p.opts, *p.secondary_opts)]
            unknown += [f"{name} {f}" for f in re.findall(r" (--[a-z-]+)", rest) if f not in known]
    assert unknown == []


def test_the_readme_leads_to_every_page():
    linked = {path for path, _ in links("README.md")}
    assert [page for page in PAGES if page != "README.md" and CHECKOUT / page not in linked] == []
