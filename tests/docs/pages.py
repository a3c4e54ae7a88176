"""The manual's pages, parsed."""

from markdown_it import MarkdownIt

from scripts.servers.process import CHECKOUT

PAGES = sorted(
    str(path.relative_to(CHECKOUT))
    for path in [*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md")]
)


def tokens(page):
    return MarkdownIt().enable("table").parse((CHECKOUT / page).read_text(encoding="utf-8"))


def inline_tokens(page):
    return [child for token in tokens(page) for child in token.children or []]


def blocks(page, language):
    return [token for token in tokens(page) if token.type == "fence" and token.info == language]
