"""Commands on one JSON document."""

from common.keyspace.command import READ, WRITE, declare

DECLARED = declare(
    WRITE,
    {
        "json.set": -4,
        "json.merge": -4,
        "json.del": -2,
        "json.forget": -2,
        "json.clear": -2,
        "json.numincrby": -4,
        "json.nummultby": -4,
        "json.numpowby": -4,
        "json.strappend": -3,
        "json.toggle": -3,
        "json.arrappend": -4,
        "json.arrinsert": -5,
        "json.arrpop": -2,
        "json.arrtrim": -5,
    },
) + declare(
    READ,
    {
        "json.get": -2,
        "json.type": -2,
        "json.resp": -2,
        "json.strlen": -2,
        "json.arrlen": -2,
        "json.objlen": -2,
        "json.objkeys": -2,
        "json.arrindex": -4,
    },
)
