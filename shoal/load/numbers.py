"""Numbers as people write them: with either decimal mark, groups of thousands, or a currency."""

import re

MARKS = (".", ",")
UNIT = re.compile(r"[$€£¥₹%]")

_EXACT_DIGITS = 15  # a longer whole number is an identifier, which a double would round
_CODE = re.compile(rf"0[0-9]+|\+[0-9]{{7,}}|[0-9]{{{_EXACT_DIGITS + 1},}}")
_ACCOUNTANTS_MINUS = re.compile(r"\((.*[.,].*)\)|(.*[.,].*)-")  # a whole "(1)" may be a footnote
_TO_ASCII = str.maketrans("０１２３４５６７８９．，－−’\xa0\u202f\u2009", "0123456789.,--'   ")


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<group>[{grouping} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(
        rf"(?P<sign>[-+]?)(?:{UNIT.pattern} ?(?P<inner_sign>-?))?(?=[{mark}]?[0-9])"
        rf"(?P<whole>0|[1-9][0-9]*|{grouped})?(?:[{mark}](?P<fraction>[0-9]+))?"
        rf"(?P<exponent>[eE][-+]?[0-9]{{1,3}})?(?: ?{UNIT.pattern})?"
    )


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_code(text: str) -> bool:
    """Digits that would not survive as a number: a postcode, a phone number, a long identifier."""
    return _CODE.fullmatch(text) is not None


def plain_number(text: str, mark: str) -> str | None:
    """The number as a server reads it, with every digit kept, or None if it is not one."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if text.endswith((")", "-")) and len(text) < 40 and (m := _ACCOUNTANTS_MINUS.fullmatch(text)):
        text = f"-{m[1] or m[2]}"
    match = _NUMBERS[mark].fullmatch(text)
    if match is None:
        return None
    sign, inner_sign, whole, group, fraction, exponent = match.groups("")
    minus = "-" if "-" in sign + inner_sign else ""
    return f"{minus}{whole.replace(group, '') or 0}{'.' if fraction else ''}{fraction}{exponent}"


def looks_numeric(text: str) -> bool:
    return is_code(text) or any(plain_number(text, mark) for mark in MARKS)
