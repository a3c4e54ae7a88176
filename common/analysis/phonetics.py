"""Double Metaphone codes, for PHONETIC fields."""

from doublemetaphone import doublemetaphone

_CODE_LENGTH = 4


def phonetic_code(word: bytes) -> bytes:
    """The primary code, cut to the algorithm's classic length. Empty if nothing is pronounced."""
    primary: str = doublemetaphone(word.decode(errors="replace"))[0]
    return primary[:_CODE_LENGTH].encode()
