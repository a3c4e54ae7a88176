"""The ways in which a request to a shard can fail, other than by the command's own error."""

from common.errors import CommandError


class StaleCatalogError(CommandError):
    """The command was planned against a catalog that has changed since. It can be run again."""

    def __init__(self) -> None:
        super().__init__("TRYAGAIN the indexes or settings keep changing")


class ShardLostError(CommandError):
    """A shard is down or late. `sent` is whether the request may have reached it."""

    def __init__(self, message: str, sent: bool) -> None:
        super().__init__(message)
        self.sent = sent
