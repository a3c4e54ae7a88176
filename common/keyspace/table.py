"""Every command that reads or writes one key, by upper-case name.

Each module in `declared` exports `DECLARED`, and shard/commands/ implements the same names. The
coordinator checks the arity, so an implementation may count on it.

A command such as DEL is declared here in its one-key form, which lets a pipeline of them travel in
one batch. With any other number of arguments, the coordinator's handler of that name runs.
"""

import importlib
import pkgutil

from common.keyspace import declared
from common.keyspace.command import KeyCommand

KEY_COMMANDS: dict[bytes, KeyCommand] = {
    command.name.upper().encode(): command
    for module in pkgutil.iter_modules(declared.__path__)
    for command in importlib.import_module(f"{declared.__name__}.{module.name}").DECLARED
}
