"""The kernel that writes the common reply, against the Python that writes any."""

from hypothesis import given
from hypothesis import strategies as st

from common.generated.search_pb2 import Hits
from coordinator.search.fanout import Page, _merge
from coordinator.search.plain import PlainPage
from coordinator.search.reply import Layout, flat_reply

hit = st.tuples(
    st.binary(max_size=2), st.binary(max_size=3) | st.just(b"k" * 300), st.integers(0, 3)
)
hits = st.lists(hit, max_size=30, unique_by=lambda each: each[0] + each[1])
totals = st.lists(st.integers(0, 10**12), min_size=1, max_size=4)


@given(
    hits,
    totals,
    st.integers(0, 12),
    st.integers(0, 20),
    st.booleans(),
    st.none() | st.integers(0, 25),
)
def test_a_plain_page_is_the_ordinary_one(found, totals, first, count, content, k):
    last, shards = first + count if count else 0, []
    for number, total in enumerate(totals):
        own = sorted((rank + key, key) for rank, key, at in found if at % len(totals) == number)
        own = own[:last]
        fields = [b"*2\r\n$1\r\nf\r\n$%d\r\n%b\r\n" % (len(order), order) for order, _ in own]
        shards.append(Hits(total=total, statistics=b"s" * number, scores=[0.5] * len(own)))
        shards[-1].orders.extend([order for order, _ in own])
        shards[-1].keys.extend([key for _, key in own])
        shards[-1].fields.extend(fields if content else ())
    most = sum(totals) + last if k is None else k
    page = Page(min(sum(totals), most), _merge(shards, first, min(last, most)), shards, (), 1)
    expected = flat_reply(Layout(content, False, False, False, False, False), page)
    plain, seen = PlainPage(first, last, content, k), b"".join(each.statistics for each in shards)

    def reply(statistics):
        return plain.reply([each.SerializeToString() for each in shards], statistics)

    assert reply(seen) == expected
    assert reply(seen + b"s") is None
    assert reply(b"t" + seen[1:]) is None
    shards[-1].partial = True
    assert reply(seen) is None
