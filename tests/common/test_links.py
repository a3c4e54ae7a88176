from hypothesis import given
from hypothesis import strategies as st

from common.generated.shard_pb2 import Requests
from common.links import with_payloads


@given(st.lists(st.sampled_from([0, 1, 127, 128, 16384, 70_000, 2**21]), max_size=4))
def test_a_message_in_parts_is_the_same_message(sizes):
    payloads = [bytes([number]) * size for number, size in enumerate(sizes)]
    parts = with_payloads(Requests(ids=range(len(sizes)), catalog=b"c"), payloads)
    whole = Requests(ids=range(len(sizes)), catalog=b"c", payloads=payloads)
    assert Requests.FromString(b"".join(parts)) == whole
