"""Copies index definitions and their synonyms."""

from collections import defaultdict
from collections.abc import Callable

from common.errors import shown
from shoal.client import Client, ReplyError, as_map, command
from shoal.definition import read_definition
from shoal.terminal import as_typed


def list_indexes(client: Client) -> list[bytes]:
    """A Redis without the search module has none."""
    (reply,) = client.call_all([command("FT._LIST")])
    if isinstance(reply, ReplyError) and "unknown command" not in str(reply):
        raise reply
    return sorted(reply) if isinstance(reply, list) else []


def copy_indexes(source: Client, target: Client, tell: Callable[[str], None]) -> int:
    """Returns how many the target refused. One that it has already is left as it is."""
    existing = list_indexes(target)
    made = refused = 0
    for name in list_indexes(source):
        definition = read_definition(source, name)
        if name in existing:
            if read_definition(target, name) != definition:
                tell(f"Keeping the target's index {shown(name)}, which differs from the source's.")
            continue
        try:
            target.call(*definition.create)
            _copy_synonyms(source, target, name)
        except ReplyError as error:
            refused += 1
            tell(f"The index {shown(name)} is not copied: {error}")
        else:
            made += 1
            tell(as_typed(definition.create))
    if made:
        tell(
            "FT.INFO does not show aliases, PHONETIC, TEMPORARY, EF_RUNTIME or EPSILON, "
            "so those are not copied."
        )
    return refused


def _copy_synonyms(source: Client, target: Client, index: bytes) -> None:
    groups = defaultdict(list)
    for term, memberships in as_map(source.call("FT.SYNDUMP", index)).items():
        for group in memberships:
            groups[group].append(term)
    target.call_checked([(b"FT.SYNUPDATE", index, name, *terms) for name, terms in groups.items()])
