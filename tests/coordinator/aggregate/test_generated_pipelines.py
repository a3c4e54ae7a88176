import pytest

from tests.support.comparison import difference
from tests.support.pipelines import corpus, generate
from tests.support.wire import ErrorReply

RUNS = [range(150), pytest.param(range(150, 5150), marks=pytest.mark.long)]
TOLERANCE = 1e-9


def loaded(server, connect):
    wire = connect(server)
    assert not any(isinstance(reply, ErrorReply) for reply in wire.pipeline(corpus()))
    return wire


def rows_of(reply, ordered):
    """RediSearch's total is a listed difference, and it orders groups and lists by their hashes."""
    rows = [[sorted(v, key=repr) if isinstance(v, list) else v for v in row] for row in reply[1:]]
    return rows if ordered else sorted(rows, key=rough_text)


def rough_text(value):
    if isinstance(value, list):
        return [repr(rough_text(item)) for item in value]
    try:
        return f"{float(value):.11g}"
    except (TypeError, ValueError):
        return value


@pytest.mark.parametrize("seeds", RUNS, ids=["short", "long"])
def test_pipelines_agree_with_the_reference(seeds, shoal, single, reference, connect):
    three, one, theirs = (loaded(server, connect) for server in (shoal, single, reference))
    with_rows = 0
    for seed in seeds:
        pipeline = generate(seed, comparable=True)
        reply, alone, expected = (wire(*pipeline.command) for wire in (three, one, theirs))
        context = f"seed {seed}: {pipeline.command}"
        assert isinstance(reply, list) and isinstance(expected, list), (context, reply, expected)
        assert not difference(reply, alone, TOLERANCE), context
        rows, expected = (rows_of(each, pipeline.ordered) for each in (reply, expected))
        assert not difference(rows, expected, TOLERANCE), context
        with_rows += bool(rows)
    assert with_rows > 0.7 * len(seeds)


@pytest.mark.parametrize("seeds", RUNS, ids=["short", "long"])
def test_any_pipeline_gives_one_answer_at_any_shard_count(seeds, shoal, single, connect):
    three, one = (loaded(server, connect) for server in (shoal, single))
    for seed in seeds:
        command = generate(seed, comparable=False).command
        reply = three(*command)
        assert isinstance(reply, list), (seed, command, reply)
        assert not difference(reply, one(*command), TOLERANCE), f"seed {seed}: {command}"
