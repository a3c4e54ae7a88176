"""Rows as Markdown and as JSON."""

import os
import platform
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import psutil

from benchmarks.results import Figure, Row


def number(value: float) -> str:
    """Three digits, which is more than a run can be trusted for."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}"


def table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    rule = ["---"] * len(header)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, rule, *lines))


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{os.cpu_count()} cores of {models[0] if models else platform.machine()}, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}"
    )


def markdown(rows: Sequence[Row]) -> str:
    results = table(
        ["Row", "Shoal", "RediSearch", "Ratio", "Target", "Met", "Runs", "Notes"],
        map(_result, rows),
    )
    cpu = table(
        ["CPU time a query or document, µs", "RediSearch", "Shoal", "Coordinator", "One shard"],
        filter(None, map(_cpu, rows)),
    )
    return f"{results}\nNotes give Shoal's figure, then RediSearch's.\n\n{cpu}"


def as_json(row: Row) -> dict[str, Any]:
    return {
        "name": row.goal.name,
        "title": row.goal.title,
        "unit": row.goal.unit.strip(),
        "shoal": asdict(row.shoal),
        "reference": asdict(row.reference) if row.reference else None,
        "ratio": row.ratio,
        "target": _target(row),
        "met": row.met,
        "checks": [asdict(check) for check in row.checks],
    }


def _result(row: Row) -> list[str]:
    def value(figure: Figure | None) -> str:
        return number(figure.middle.value) + row.goal.unit if figure else ""

    sides = [figure.middle for figure in (row.shoal, row.reference) if figure]
    details = [
        f"{name} " + " / ".join(number(side.details[name]) for side in sides)
        for name in row.shoal.middle.details
    ]
    checks = [check.note if check.passed else f"**wrong: {check.note}**" for check in row.checks]
    return [
        f"**{row.goal.title}**" if row.goal.parts else row.goal.title,
        value(row.shoal),
        value(row.reference),
        "" if row.ratio is None else f"{number(row.ratio)}x",
        _target(row),
        {True: "yes", False: "**no**", None: ""}[row.met],
        str(len(row.shoal.runs)),
        "; ".join(checks + details),
    ]


def _target(row: Row) -> str:
    return "" if row.goal.target is None else row.goal.kind.value.format(row.goal.target)


def _cpu(row: Row) -> list[str] | None:
    ours = row.shoal.middle.cpu
    theirs = row.reference.middle.cpu if row.reference else None
    if ours is None:
        return None
    times = map(number, (ours.total, ours.coordinator, ours.shard))
    return [row.goal.title, number(theirs.total) if theirs else "", *times]
