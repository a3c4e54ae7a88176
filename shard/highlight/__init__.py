"""HIGHLIGHT and SUMMARIZE. The index keeps no byte offsets: returned text is analysed again."""

from shard.highlight.decorator import Decorator

__all__ = ["Decorator"]
