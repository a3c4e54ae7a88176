"""The JSON.* commands."""

from shard.commands.json import arrays, reading, scalars, writing

COMMANDS = reading.COMMANDS | writing.COMMANDS | scalars.COMMANDS | arrays.COMMANDS
