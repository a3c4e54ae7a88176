"""Records in bulk, as a backup carries them: MessagePack, a list of keys with their records."""

from typing import TypeAlias

import msgspec

from common.records import Record

Page: TypeAlias = list[tuple[bytes, Record]]

encode_page = msgspec.msgpack.Encoder().encode
decode_page = msgspec.msgpack.Decoder(Page).decode
