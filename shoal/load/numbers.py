"""Numbers as people write them, with either decimal mark and with groups of thousands."""

import re

MARKS = (".", ",")
_EXACT_DIGITS = 15  # a longer whole number is an identifier, which a double would round


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    group = f"[{grouping} \xa0\u202f\u2009'’]"
    whole = rf"0|[1-9][0-9]*|[1-9][0-9]{{0,2}}(?P<group>{group})[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(
        rf"(?P<sign>[-−+]?)(?=[{mark}]?[0-9])(?P<whole>{whole})?"
        rf"(?:[{mark}](?P<fraction>[0-9]+))?(?P<exponent>[eE][-+]?[0-9]{{1,3}})?"
    )


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_CODE = re.compile(rf"0[0-9]+|\+[0-9]{{7,}}|[0-9]{{{_EXACT_DIGITS + 1},}}")


def is_code(text: str) -> bool:
    """Digits that would not survive as a number: a postcode, a phone number, a long identifier."""
    return _CODE.fullmatch(text) is not None


def plain_number(text: str, mark: str) -> str | None:
    """The number as a server reads it, with every digit kept, or None if it is not one."""
    match = _NUMBERS[mark].fullmatch(text)
    if match is None:
        return None
    sign, whole, group, fraction, exponent = match.groups("")
    return "".join(
        (
            "-" if sign in ("-", "−") else "",
            whole.replace(group, "") or "0",
            f".{fraction}" if fraction else "",
            exponent,
        )
    )


def looks_numeric(text: str) -> bool:
    return is_code(text) or any(plain_number(text, mark) for mark in MARKS)
