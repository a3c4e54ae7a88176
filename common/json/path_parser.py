"""RedisJSON's dialect of JSONPath.

    parse_path(b'$.books[?(@.price < 10 && @.title =~ "(?i)sea")].title')

It is not RFC 9535, which the libraries implement: names may hold `-`, `:` or `/` and start with a
digit, a dot may precede a bracket, filters have `=~`, and a path without `$` is a legacy path.
"""

import re
from functools import lru_cache
from typing import NoReturn

from common.errors import CommandError
from common.json.path import (
    AllOf,
    AnyOf,
    Children,
    Comparison,
    Condition,
    Descendants,
    Filter,
    Indexes,
    Literal,
    Lookup,
    Names,
    Path,
    Slice,
    Step,
)
from common.settings import Settings

_LONGEST_CACHED = 1024
_LONGEST_IN_ERROR = 200

_SPACES = re.compile(" *")
_NAME = re.compile(r"[-\w$:/#+%^~`\x80-\U0010ffff]+")
_STRING = re.compile(r""""(?:[^"\\]|\\["'\\])*+"|'(?:[^'\\]|\\["'\\])*+'""")
_ESCAPE = re.compile(r"\\(.)")
_INTEGER = re.compile(r"-?(?:0|[1-9][0-9]{0,18})(?![0-9])")
_POSITIVE = re.compile(r"[1-9][0-9]{0,18}(?![0-9])")
_DECIMAL = re.compile(r"-?[0-9]+\.[0-9]+|-?[0-9]{20,}")
_OPERATOR = re.compile(r"[<>=!]=|=~|[<>]")
_CONSTANTS = {"true": True, "false": False, "null": None}
_CONSTANT = re.compile("|".join(_CONSTANTS))

_SLICE = "['start:end:steps']"
_SELECTORS = f"'<string>[,<string>,...]', '<number>', {_SLICE}, '*'"
_TERMS = "decimal, from_current, from_root, boolean_true, boolean_false, null"


def parse_path(given: bytes, max_nesting: int = Settings.max_nesting) -> Path:
    return (_parse_cached if len(given) <= _LONGEST_CACHED else _parse)(given, max_nesting)


def is_json_path(given: bytes) -> bool:
    """Whether this is a sound path that starts at `$`, as a schema's fields need."""
    try:
        return not parse_path(given).legacy
    except CommandError:
        return False


def _parse(raw: bytes, max_nesting: int) -> Path:
    try:
        given = raw.decode()
    except UnicodeDecodeError:
        raise CommandError("Couldn't parse as UTF-8 string") from None
    if given == "$" or given.startswith(("$.", "$[")):
        text = given
    elif given == ".":
        text = "$"
    else:
        text = ("$" if given.startswith(".") else "$.") + given
    try:
        return Path(given, text, _Parser(text, max_nesting).whole_path())
    except RecursionError:
        raise CommandError("ERR the path's filters are nested too deeply") from None


_parse_cached = lru_cache(maxsize=4096)(_parse)


class _Parser:
    def __init__(self, text: str, max_nesting: int) -> None:
        self.text = text
        self.position = 1
        self.max_nesting = max_nesting
        self.depth = 0

    def whole_path(self) -> tuple[Step, ...]:
        steps = self.steps()
        if self.position < len(self.text):
            self.fail("EOI, '..'")
        return steps

    def steps(self) -> tuple[Step, ...]:
        steps: list[Step] = []
        while True:
            if self.accept(".."):
                steps += Descendants(), self.after_dot()
            elif self.accept("."):
                steps.append(self.after_dot())
            elif self.accept("["):
                steps.append(self.bracket())
            else:
                return tuple(steps)

    def after_dot(self) -> Step:
        if self.accept("*"):
            return Children()
        if self.accept("["):
            return self.bracket()
        return Names((self.take(_NAME) or self.fail("<string>, '*'"),))

    def bracket(self) -> Step:
        step: Step
        if self.accept("*"):
            step = Children()
        elif self.accept("?"):
            step = Filter(self.any_of())
        elif (name := self.string()) is not None:
            names = [name]
            while self.accept(","):
                names.append(self.fail("<string>") if (name := self.string()) is None else name)
            step = Names(tuple(names))
        else:
            step = self.positions()
        if not self.accept("]"):
            self.fail("and, or" if type(step) is Filter else "']'")
        return step

    def positions(self) -> Step:
        first = self.integer(_INTEGER)
        if self.accept(":"):
            stop = self.integer(_INTEGER)
            return Slice(first, stop, self.integer(_POSITIVE) if self.accept(":") else None)
        if first is None:
            self.fail(_SELECTORS)
        indexes = [first]
        while self.accept(","):
            indexes.append(int(self.take(_INTEGER) or self.fail("'<number>'")))
        return Indexes(tuple(indexes))

    def any_of(self) -> Condition:
        self.depth += 1
        if self.depth > self.max_nesting:
            raise CommandError(f"ERR the path's filters are nested over {self.max_nesting} deep")
        choices: list[Condition] = []
        while not choices or self.accept("||"):
            parts = [self.condition()]
            while self.accept("&&"):
                parts.append(self.condition())
            choices.append(parts[0] if len(parts) == 1 else AllOf(tuple(parts)))
        self.depth -= 1
        return choices[0] if len(choices) == 1 else AnyOf(tuple(choices))

    def condition(self) -> Condition:
        if self.accept("("):
            inner = self.any_of()
            return inner if self.accept(")") else self.fail("and, or")
        left = self.term("single_filter")
        operator = self.take(_OPERATOR)
        return Comparison(left, operator, self.term(_TERMS)) if operator else left

    def term(self, expected: str) -> Literal | Lookup:
        from_root = self.accept("$")
        if from_root or self.accept("@"):
            name = self.take(_NAME)
            return Lookup(from_root, ((Names((name,)),) if name else ()) + self.steps())
        if decimal := self.take(_DECIMAL):
            return Literal(float(decimal))
        if integer := self.take(_INTEGER):
            return Literal(int(integer))
        if (string := self.string()) is not None:
            return Literal(string)
        return Literal(_CONSTANTS[self.take(_CONSTANT) or self.fail(expected)])

    def string(self) -> str | None:
        quoted = self.take(_STRING)
        return _ESCAPE.sub(r"\1", quoted[1:-1]) if quoted else None

    def integer(self, pattern: re.Pattern[str]) -> int | None:
        return int(digits) if (digits := self.take(pattern)) else None

    def accept(self, token: str) -> bool:
        self.advance(_SPACES)
        found = self.text.startswith(token, self.position)
        self.position += len(token) * found
        return found

    def take(self, pattern: re.Pattern[str]) -> str:
        self.advance(_SPACES)
        return self.advance(pattern)

    def advance(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self.text, self.position)
        if found is None:
            return ""
        self.position = found.end()
        return found[0]

    def fail(self, expected: str) -> NoReturn:
        read = self.text[: self.position][-_LONGEST_IN_ERROR:]
        rest = self.text[self.position :][:_LONGEST_IN_ERROR]
        marked = f"{read} ---->>>> {rest}" if rest else f"{read} <<<<----"
        raise CommandError(
            f'Error occurred on position {self.position}, "{marked}", '
            f"expected one of the following: {expected}."
        )
