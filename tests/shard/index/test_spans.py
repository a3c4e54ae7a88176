from hypothesis import example, given
from hypothesis import strategies as st

from shard.index.spans import Packed

pieces = st.sampled_from([b"\0", b"a", b"\xff", b"shared-start", b"1234567"])


@given(st.lists(st.lists(pieces, max_size=4).map(b"".join), max_size=60))
@example([b"a long shared start %d" % (number * 7919 % 3000) for number in range(5000)])
def test_strings_are_ranked_as_python_sorts_them(strings):
    ranks, distinct = Packed.of(strings).spans().rank()
    assert distinct.tolist() == sorted(set(strings))
    assert distinct.at(ranks) == strings
