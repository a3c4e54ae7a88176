"""An index's definition, read back from any server's FT.INFO."""

from dataclasses import dataclass
from typing import Any

from shoal.client import Client, Command, as_map, command

# FT.INFO's names, and the words of FT.CREATE that set them.
_INDEX_SETTINGS = {
    b"filter": b"FILTER",
    b"default_language": b"LANGUAGE",
    b"language_field": b"LANGUAGE_FIELD",
    b"default_score": b"SCORE",
    b"score_field": b"SCORE_FIELD",
    b"payload_field": b"PAYLOAD_FIELD",
}
_VECTOR_SETTINGS = {b"data_type": b"TYPE"}
_LAST_FLAGS = (b"SORTABLE", b"UNF", b"NOINDEX")  # FT.CREATE takes these after a type's own options


@dataclass(frozen=True)
class Attribute:
    identifier: bytes
    name: bytes
    type: bytes
    options: Command


@dataclass(frozen=True)
class Definition:
    name: bytes
    on_json: bool
    prefixes: tuple[bytes, ...]
    options: Command
    attributes: tuple[Attribute, ...]

    @property
    def create(self) -> Command:
        schema = (
            word
            for each in self.attributes
            for word in (each.identifier, b"AS", each.name, each.type, *each.options)
        )
        return (
            *command("FT.CREATE", self.name, "ON", "JSON" if self.on_json else "HASH"),
            *command("PREFIX", len(self.prefixes), *self.prefixes),
            *command(*self.options, "SCHEMA", *schema),
        )


def read_definition(client: Client, index: bytes) -> Definition:
    info = as_map(client.call("FT.INFO", index))
    settings = as_map(info[b"index_definition"])
    options = list(info[b"index_options"])
    for name, keyword in _INDEX_SETTINGS.items():
        if name in settings:
            options += [keyword, settings[name]]
    if (stop_words := info.get(b"stopwords_list")) is not None:
        options += ["STOPWORDS", len(stop_words), *stop_words]
    return Definition(
        name=info[b"index_name"],
        on_json=settings[b"key_type"] == b"JSON",
        prefixes=tuple(settings[b"prefixes"]),
        options=command(*options),
        attributes=tuple(map(_attribute, info[b"attributes"])),
    )


def _attribute(words: list[Any]) -> Attribute:
    """FT.INFO gives three named values, the type's own named values in lower case, then flags."""
    identifier, name, kind = words[1:6:2]
    rest, named = words[6:], {}
    while rest and kind in (b"VECTOR", b"GEOSHAPE") and (rest[0].islower() or rest[0] == b"M"):
        named[rest[0]], rest = rest[1], rest[2:]
    options = [named.pop(key) for key in (b"algorithm", b"coord_system") if key in named]
    if kind == b"VECTOR":
        options.append(2 * len(named))
        for key, value in named.items():
            options += [_VECTOR_SETTINGS.get(key, key.upper()), value]
    if rest[:2] == [b"SEPARATOR", b""]:  # how a JSON tag, which is never split, is shown
        rest = rest[2:]
    options += sorted(rest, key=_LAST_FLAGS.__contains__)
    return Attribute(identifier, name, kind, command(*options))
