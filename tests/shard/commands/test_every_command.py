"""What must hold for each command in the table, so that a new one is covered unasked."""

from common.keyspace.table import KEY_COMMANDS
from tests.support.scripts import commands, compare_each

ONE_OF_EACH_KIND = """
    HSET hash f 1
    SET string 1
    SADD set 1
    ZADD zset 1 1
    JSON.SET json $ [1]
"""
COMPARED = [each for each in KEY_COMMANDS.values() if not each.name.startswith("ft.")]


def test_too_few_or_too_many_arguments_are_refused(both):
    calls = [[command.name, *["1"] * (abs(command.arity) - 2)] for command in COMPARED]
    calls += [[command.name, *["1"] * command.arity] for command in COMPARED if command.arity > 0]
    compare_each(both, calls)


def test_each_command_treats_each_kind_of_key_as_the_reference_does(both):
    for command in COMPARED:
        keys = ["hash", "string", "set", "zset", "json", "absent"]
        both.load([["DEL", *keys], *commands(ONE_OF_EACH_KIND)])
        arguments = ["1000"] * (abs(command.arity) - 2)
        compare_each(both, [[command.name, key, *arguments] for key in keys])
