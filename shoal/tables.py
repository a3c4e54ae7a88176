"""Prints tables of text that came from a server."""

import io
import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from shoal.terminal import printable

# Unicode sets these two aside for a program's own use, so stored text will not have them.
OPEN_MATCH, CLOSE_MATCH = "\ufdd0", "\ufdd1"

_FIGURE = re.compile(r"[-+]?[\d,.]*(?:e[-+]?\d+)?")
_PIPE_WIDTH = 10_000  # a program that reads the table wants a row on a line


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A match is shown in colour, or between asterisks where there is none."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # its encoding may lack some stored characters
    console = Console()
    if not console.is_terminal:
        console = Console(width=_PIPE_WIDTH)
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, name in enumerate(header):
        figures = all(_FIGURE.fullmatch(row[position]) for row in rows)
        table.add_column(
            Text(printable(name)), justify="right" if figures else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(_cell(text, console.color_system is not None) for text in row))
    console.print(table)


def _cell(text: str, colour: bool) -> Text:
    pieces = re.split(f"[{OPEN_MATCH}{CLOSE_MATCH}]", printable(text))
    if not colour:
        return Text("*".join(pieces))
    return Text.assemble(*((p, "bold yellow" if i % 2 else "") for i, p in enumerate(pieces)))
