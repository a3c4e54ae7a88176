"""Shoal's speed over RediSearch's as an SVG bar chart, on a logarithmic axis around 1x."""

import math
from collections.abc import Sequence
from html import escape

from benchmarks.goals import Kind
from benchmarks.report import number
from benchmarks.results import Row

_WIDTH, _LABELS, _MARGIN, _TOP, _PITCH = 760, 240, 52, 64, 22
_TICKS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_FASTER, _SLOWER, _GRID, _INK = "#1f7a8c", "#c8553d", "#dddddd", "#222222"


def svg(rows: Sequence[Row]) -> str | None:
    """None if no row compares two speeds."""
    bars = [
        (row.goal, row.ratio)
        for row in rows
        if row.ratio and row.goal.kind is Kind.FASTER and row.goal.target
    ]
    if not bars:
        return None
    least = math.log(min(0.5, *(ratio for _, ratio in bars)))
    most = math.log(max(2.0, *(ratio for _, ratio in bars)))
    bottom = _TOP + _PITCH * len(bars)

    def x(ratio: float) -> float:
        span = _WIDTH - _LABELS - 2 * _MARGIN
        return round(_LABELS + _MARGIN + span * (math.log(ratio) - least) / (most - least), 1)

    shapes = [_text(12, 24, "Throughput of Shoal as a multiple of RediSearch's", "start", True)]
    for tick in (tick for tick in _TICKS if least <= math.log(tick) <= most):
        colour = _INK if tick == 1 else _GRID
        shapes.append(f'<path d="M{x(tick)} {_TOP - 6}V{bottom}" stroke="{colour}"/>')
        shapes.append(_text(x(tick), _TOP - 12, f"{tick:g}x", "middle"))
    for position, (goal, ratio) in enumerate(bars):
        y = _TOP + _PITCH * position
        left, right = sorted((x(1), x(ratio)))
        shapes += [
            _text(_LABELS, y + 13, goal.title, "end", bool(goal.parts)),
            f'<rect x="{left}" y="{y + 1}" width="{right - left:.1f}" height="16" '
            f'fill="{_FASTER if ratio >= 1 else _SLOWER}"/>',
            _text(right + 5, y + 13, f"{number(ratio)}x", "start", bool(goal.parts)),
        ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{bottom + 12}" '
        f'font-family="sans-serif" font-size="12" fill="{_INK}">\n'
        '<rect width="100%" height="100%" fill="white"/>\n' + "\n".join(shapes) + "\n</svg>\n"
    )


def _text(x: float, y: float, text: str, anchor: str, bold: bool = False) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}"{weight}>{escape(text)}</text>'
