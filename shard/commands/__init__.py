"""Commands on one key. A module's `COMMANDS` maps upper-case names to their functions.

A function checks everything before it writes, so a command that fails changes nothing.
"""
