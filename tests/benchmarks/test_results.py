import json
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from benchmarks import chart, checks, goals, report
from benchmarks.datasets import sources
from benchmarks.results import REFERENCE, SHOAL, Check, Results, Sample
from scripts.cache import cache_folder
from scripts.servers.process import CHECKOUT


def rows(**figures):
    """Rows from name=(Shoal's samples, the reference's), with _ for a name's dot."""
    results = Results(goals.select([]))
    for name, sides in figures.items():
        for side, values in zip((SHOAL, REFERENCE), sides, strict=True):
            for value in values:
                results.add(name.replace("_", "."), side, Sample(value))
    return results


@pytest.mark.parametrize(
    ("figures", "ratio", "met"),
    [
        ({"gcide_common": ([1, 30, 900], [10, 20, 30])}, 1.5, True),
        ({"gcide_common": ([29], [20])}, 1.45, False),
        ({"gcide_common": ([29], [])}, None, None),
        ({"gcide_memory": ([50], [100])}, 0.5, True),
        ({"gcide_memory": ([70], [100])}, 0.7, False),
        ({"gcide_restart": ([1], [6])}, 6, True),
        ({"start_warm": ([3.5], [0.1])}, None, False),
    ],
)
def test_a_row_compares_medians_in_its_own_direction(figures, ratio, met):
    (row,) = rows(**figures).rows()
    assert (row.ratio, row.met) == (ratio, met)


def test_a_wrong_answer_fails_its_row_and_the_mean_whatever_the_speed():
    speeds = {f"gcide_{name}": ([10], [1]) for name in goals.TEXT_CLASSES}
    results = rows(**speeds | {"gcide_rare": ([5120], [1])})
    mean = results.rows()[-1]
    assert (mean.ratio, mean.met) == (pytest.approx(20), True)
    results.add_check("gcide.pair", Check(False, "0 of 1 answers agree"))
    assert [row.goal.name for row in results.rows() if not row.met] == ["gcide.pair", "gcide.mean"]
    assert "**wrong: 0 of 1 answers agree**" in report.markdown(results.rows())


def test_the_chart_has_a_bar_for_each_speed():
    results = rows(gcide_rare=([1], [2]), flights_count=([90], [1]), gcide_memory=([1], [2]))
    picture = ElementTree.fromstring(chart.svg(results.rows()))
    assert len(picture.findall("{*}rect[@x]")) == 2
    assert {"0.5x", "90x"} <= set(picture.itertext())


def test_patterns_select_rows_and_what_they_are_made_of():
    assert goals.select(["flat.a*", "restart"]) == {"flat.all", "gcide.restart", "hnsw.restart"}
    assert len(goals.select(["gcide.mean"])) == 10
    with pytest.raises(ValueError, match="No row matches"):
        goals.select(["nothing"])


def test_checks_notice_a_wrong_order_a_wrong_group_and_a_missed_neighbour():
    swapped = [2, b"a", [], b"b", []], [2, b"b", [], b"a", []]
    assert not all(agree(*swapped) for _, agree in checks.text_checks("pair"))
    groups = [2, [b"g", b"x", b"n", b"1"], [b"g", b"y", b"n", b"2"]]
    assert checks.flights_agreement("count")(groups, [2, groups[2], groups[1]])
    assert not checks.flights_agreement("count")(groups, [*groups[:2], [b"g", b"y", b"n", b"3"]])
    assert checks.recall([[2, b"image:1", [], b"image:9", []]], np.array([[1, 2]])) == 0.5


def test_a_source_that_cannot_be_fetched_says_how_to_supply_it(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(sources.MissingSourceError, match="Install Debian's dict-gcide package"):
        sources.debian_file("dict-gcide", str(tmp_path / "absent"))
    assert list(cache_folder(sources.CACHE).iterdir()) == []


@pytest.mark.long
@pytest.mark.usefixtures("reference")
def test_a_short_run_gives_every_row_with_right_answers(tmp_path):
    flags = ["--limit", "2000", "--rounds", "1", "--seconds", "0.1", "--output", tmp_path]
    subprocess.run([sys.executable, "-m", "benchmarks", *flags], cwd=CHECKOUT, check=True)
    measured = json.loads((tmp_path / "results.json").read_text())["rows"]
    assert [row["name"] for row in measured] == [goal.name for goal in goals.GOALS]
