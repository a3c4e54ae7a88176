"""The ways in which a request to a shard can fail, other than by the command's own error."""

from common.errors import CommandError


class StaleCatalogError(CommandError):
    """The command was planned against a catalog that has changed since. It can be run again."""

    def __init__(self) -> None:
        super().__init__("TRYAGAIN the indexes, settings or slots keep changing")


class ShardLostError(CommandError):
    """A shard is down or late. `sent` is whether the request may have reached it."""

    def __init__(self, message: str, sent: bool) -> None:
        super().__init__(message)
        self.sent = sent


class WorkerLostError(ShardLostError):
    """One of a shard's workers is down or behind. Another may be able to answer."""

    def __init__(self, message: str, sent: bool, address: str) -> None:
        super().__init__(message, sent)
        self.address = address
