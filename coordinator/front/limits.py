"""What one coordinator allows its clients. Limits of the whole cluster are in `common.settings`."""

from dataclasses import dataclass

_KIB = 1 << 10
_MIB = 1 << 20


@dataclass(frozen=True)
class Limits:
    """Each is a flag and a CONFIG GET parameter of the same name. Sizes are in bytes."""

    max_clients: int = 10_000
    max_arguments: int = 1 << 20
    max_argument_size: int = 256 * _MIB
    max_request_size: int = 512 * _MIB
    max_inline_size: int = 64 * _KIB
    max_transaction_size: int = 1024 * _MIB
    max_output_buffer: int = 256 * _MIB
    max_backlog: int = 256 * _MIB
