"""Commands on a dictionary of suggestions."""

from common.keyspace.command import READ, WRITE, declare

DECLARED = declare(WRITE, {"FT.SUGADD": -4, "FT.SUGDEL": 3}) + declare(
    READ, {"FT.SUGGET": -3, "FT.SUGLEN": 2}
)
