"""A seeded generator of FT.AGGREGATE pipelines, and the documents that they run on.

A `comparable` pipeline keeps clear of the documented differences from RediSearch, so the two must
agree on it. Any other pipeline must still give one answer at any shard count.
"""

import random
import re
from dataclasses import dataclass, replace

WORDS = ["apple", "brick", "cloud", "delta", "ember", "frost", "grove"]
COLOURS = ["Red", "red", "Green", "BLUE", "teal", "Dark Red"]
SCHEMA = (
    "id NUMERIC SORTABLE n NUMERIC SORTABLE f NUMERIC at NUMERIC SORTABLE gap NUMERIC SORTABLE "
    "colour TAG SORTABLE size TAG tags TAG note TAG title TEXT head TEXT SORTABLE place GEO"
)


def corpus(count=120):
    """The commands that make the index `things`. Sums of its numbers are exact in any order."""
    rng = random.Random(4)
    yield ("FT.CREATE", "things", "PREFIX", 1, "thing:", "SCHEMA", *SCHEMA.split())
    for number in rng.sample(range(count), count):
        fields = {
            "id": number,
            "n": rng.randrange(-5, 12),
            "f": rng.randrange(-400, 4000) / 8,
            "at": rng.randrange(1_500_000_000, 1_600_000_000),
            "colour": rng.choice(COLOURS),
            "size": rng.choice("SML"),
            "tags": ",".join(rng.choices(WORDS, k=rng.randint(1, 3))),
            "title": " ".join(rng.choices(WORDS, k=rng.randint(1, 5))),
            "head": rng.choice(WORDS).title(),
            "place": f"{rng.randrange(-170, 170) / 2},{rng.randrange(-120, 120) / 2}",
            "digits": f"{rng.randrange(30):02}",
        }
        if rng.random() < 0.7:
            fields["gap"] = rng.randrange(1, 9)
        if rng.random() < 0.6:
            fields["note"] = rng.choice(WORDS)
        yield ("HSET", f"thing:{number}", *(word for pair in fields.items() for word in pair))


@dataclass(frozen=True)
class Property:
    kind: str  # number, time, string, digits, place or array
    gaps: bool = False  # some rows lack it, or have null
    rounded: bool = False  # its last digits may differ, so nothing may turn on them
    summable: bool = True  # its sums are exact in any order


SORTABLE = {
    "id": Property("number"),
    "n": Property("number"),
    "at": Property("time"),
    "gap": Property("number", gaps=True),
    "colour": Property("string"),
    "head": Property("string"),
}
UNSORTABLE = {
    "f": Property("number"),
    "size": Property("string"),
    "tags": Property("string"),
    "note": Property("string", gaps=True),
    "title": Property("string"),
    "place": Property("place"),
}
UNINDEXED = {"digits": Property("digits"), "__key": Property("string")}
NUMERIC = ("number", "time", "digits")
TIME_FORMATS = ["", ", '%Y-%m %a'"]


@dataclass(frozen=True)
class Generated:
    command: tuple
    ordered: bool  # RediSearch's order of the rows is defined too


def generate(seed, comparable):
    return _Generator(random.Random(seed), comparable).pipeline()


class _Generator:
    def __init__(self, rng, comparable):
        self.rng = rng
        self.comparable = comparable
        self.words = []
        self.scope = dict(SORTABLE)
        self.unloaded = dict(UNSORTABLE)  # RediSearch loads these only for GROUPBY and SORTBY
        self.group_keys = None
        self.ordered = True
        self.arranged = False
        self.names = (f"p{number}" for number in range(1000))

    def pipeline(self):
        rng = self.rng
        low = rng.randrange(-6, 8)
        query = rng.choice(
            ["*", "*", rng.choice(WORDS), f"@n:[{low} {low + 6}]", "@size:{S|L}", "-@note:{apple}"]
        )
        if rng.random() < 0.1:
            # Under SORTBY, RediSearch's TFIDF skips scores that it takes to be too low to matter.
            self.words += ["ADDSCORES", "SCORER", "DISMAX" if self.comparable else "TFIDF"]
            self.scope["__score"] = Property("number", rounded=True)
        self.load()
        steps = rng.choices(
            [self.apply, self.filter, self.group, self.arrange], [4, 2, 3, 2], k=rng.randint(1, 6)
        )
        for step in steps:
            step()
        if rng.random() < 0.15 and not (self.comparable and self.arranged):
            self.sort()
        return Generated(("FT.AGGREGATE", "things", query, *self.words), self.ordered)

    def load(self):
        everything = SORTABLE | UNSORTABLE | UNINDEXED
        words = []
        for source in self.rng.sample(list(everything), self.rng.randint(0, 7)):
            name = next(self.names) if self.rng.random() < 0.2 else source
            words += [self.rng.choice(["@", ""]) + source]
            words += ["AS", name] if name != source else []
            self.scope[name] = everything[source]
            self.unloaded.pop(name, None)
        if words:
            self.words += ["LOAD", len(words), *words]
        if not self.comparable:
            self.scope |= self.unloaded
            self.unloaded = {}
            self.words += ["LOAD", "*"] if self.rng.random() < 0.1 else []

    def pick(self, *kinds, gaps=False, rounded=False, unloaded=False):
        """A property's name, or None."""
        known = self.scope | (self.unloaded if unloaded else {})
        wild = not self.comparable and self.rng.random() < 0.1
        names = [
            name
            for name, each in known.items()
            if (wild or not kinds or each.kind in kinds)
            and (gaps or not each.gaps or not self.comparable)
            and (rounded or not each.rounded)
        ]
        if not names:
            return None
        name = self.rng.choice(names)
        self.scope[name] = known[name]
        return name

    def operand(self, literal, *kinds):
        name = self.pick(*kinds)
        return f"@{name}" if name and self.rng.random() < 0.85 else literal

    def number(self, depth):
        rng = self.rng
        if not depth:
            return self.operand(str(rng.choice([1, 2, 3, 7, 0.5, -4, 100])), "number", "digits")
        inner, small = (lambda: self.number(depth - 1)), rng.randint(2, 7)
        calendar = ["year", "dayofweek", "dayofmonth", "dayofyear", "monthofyear"]
        return rng.choice(
            [
                lambda: f"{inner()} {rng.choice('+-*')} {inner()}",
                lambda: f"({inner()} {rng.choice('+-*')} {inner()})",
                lambda: f"{self.number(0)} {rng.choice(['% 3', '% 10', '/ 4', '/ 3', '^ 2'])}",
                lambda: f"{rng.choice(['abs', 'floor', 'ceil'])}({inner()} / {small})",
                lambda: f"sqrt(abs({inner()}))",
                lambda: f"{rng.choice(calendar)}({self.time()})",
                lambda: f"strlen({self.string(depth - 1)})",
                lambda: f"contains({self.string(depth - 1)}, '{rng.choice(['e', 'r', 'pp', ''])}')",
                lambda: f"to_number({self.number(0)})",
                lambda: f"({self.condition(depth - 1)})",
                lambda: f"geodistance({self.operand('3, 4', 'place')}, {self.point()})",
            ]
        )()

    def point(self):
        return self.rng.choice(["'10.5,-20'", "-73.9, 40.7"])

    def time(self):
        text = self.operand("1234567890", "time")
        unit = self.rng.choice(["", "", "minute", "hour", "day", "month"])
        return f"{unit}({text})"

    def string(self, depth):
        rng = self.rng
        if not depth:
            return self.operand(f"'{rng.choice(WORDS + COLOURS)}'", "string", "digits")
        inner = self.string(depth - 1)
        return rng.choice(
            [
                lambda: f"{rng.choice(['upper', 'lower'])}({inner})",
                lambda: f"substr({inner}, {rng.randint(-4, 4)}, {rng.randint(-3, 5)})",
                lambda: f"format('%s:%s%%', {inner}, {self.number(depth - 1)})",
                lambda: f"format('%s', timefmt({self.time()}{rng.choice(TIME_FORMATS)}))",
                lambda: f"to_str({self.number(depth - 1)})",
            ]
        )()

    def condition(self, depth):
        rng = self.rng
        test = rng.choice(["==", "!=", "<", "<=", ">", ">="])
        choices = [
            lambda: f"{self.number(depth)} {test} {rng.randint(0, 9)}",
            lambda: f"{self.string(depth)} {test} {self.string(0)}",
            lambda: f"startswith({self.string(depth)}, '{rng.choice('abrR')}')",
            lambda: f"exists(@{name})" if (name := self.pick(gaps=True)) else "1",
        ]
        if depth:
            inner = lambda: self.condition(depth - 1)  # noqa: E731
            choices += [
                lambda: f"{inner()} {rng.choice(['&&', '||'])} {inner()}",
                lambda: f"{inner()} || {inner()} && {inner()}",
                lambda: f"!{inner()}",
            ]
        return rng.choice(choices)()

    def apply(self):
        rng, depth = self.rng, self.rng.randint(0, 2)
        inexact = Property("number", rounded=True)
        make, result = rng.choice(
            [
                (lambda: self.number(depth), Property("number", summable=False)),
                (lambda: f"floor({self.number(depth)}) % 50", Property("number")),
                (lambda: self.string(depth), Property("string")),
                (lambda: self.condition(depth), Property("number")),
                (self.time, Property("time")),
                (lambda: f"parsetime(timefmt({self.time()}), '%FT%H')", Property("time")),
                (lambda: f"split({self.string(0)}, ', ')", Property("array")),
                (lambda: f"{rng.choice(['log', 'log2'])}(1 + abs({self.number(0)}))", inexact),
                (lambda: f"exp({self.number(0)} % 5)", inexact),
            ]
        )
        text = make()
        if self.comparable and re.fullmatch(r"\(*@\w+\)*", text):
            # RediSearch takes all copies of a property for equal when it sorts or lists them.
            result = replace(result, rounded=True)
        replaceable = [name for name in self.scope if name not in (self.group_keys or ())]
        name = rng.choice(replaceable) if replaceable and rng.random() < 0.1 else next(self.names)
        self.words += ["APPLY", text, "AS", name]
        self.scope[name] = result
        self.unloaded.pop(name, None)

    def filter(self):
        self.words += ["FILTER", self.condition(self.rng.randint(0, 1))]

    def group(self):
        picks = (self.pick(gaps=True, unloaded=True) for _ in range(self.rng.choice([0, 1, 1, 2])))
        keys = [key for key in dict.fromkeys(picks) if key]
        self.words += ["GROUPBY", len(keys), *(f"@{key}" for key in keys)]
        scope = {key: self.scope[key] for key in keys}
        for key in keys:
            if scope[key].kind == "array":
                scope[key] = Property("string", gaps=True)
        for _ in range(self.rng.randint(0 if keys else 1, 3)):
            (reducer, *arguments), result = self.reducer()
            name = next(self.names)
            self.words += ["REDUCE", reducer, len(arguments), *arguments, "AS", name]
            scope[name] = result
        self.scope, self.unloaded, self.group_keys = scope, {}, keys
        self.ordered, self.arranged = not keys, False

    def reducer(self):
        rng = self.rng
        choices = [(["COUNT"], Property("number"))]
        if name := self.pick(*NUMERIC, rounded=True, gaps=True, unloaded=False):
            source = replace(self.scope[name], kind="number", gaps=False)
            inexact = Property("number", rounded=True)
            exact = source.summable and not source.rounded
            choices += [([rng.choice(["MIN", "MAX"]), f"@{name}"], source)]
            choices += [(["SUM", f"@{name}"], source if exact else inexact)]
            choices += [(["STDDEV", f"@{name}"], inexact)]
            if not (self.comparable and self.scope[name].gaps):
                mean = Property("number", summable=False)
                choices += [(["AVG", f"@{name}"], mean if exact else inexact)]
            if not self.comparable:
                choices += [(["QUANTILE", f"@{name}", rng.choice([0, 0.1, 0.5, 0.9, 1])], source)]
        if name := self.pick(gaps=True):
            choices += [(["COUNT_DISTINCT", f"@{name}"], Property("number"))]
            choices += [(["TOLIST", f"@{name}"], Property("set", rounded=self.comparable))]
            if not self.comparable:
                choices += [(["COUNT_DISTINCTISH", f"@{name}"], Property("number"))]
            if self.ordered or not self.comparable:
                choices += [(["FIRST_VALUE", f"@{name}"], self.scope[name])]
                if (by := self.pick(*NUMERIC, "string")) and (name := self.pick()):
                    words = ["FIRST_VALUE", f"@{name}", "BY", f"@{by}", rng.choice(["ASC", "DESC"])]
                    choices += [(words, self.scope[name])]
        return rng.choice(choices)

    def sort(self):
        """With the group keys last, the order is total."""
        kinds = (*NUMERIC, "string")
        keys = [self.pick(*kinds, gaps=True, unloaded=True) for _ in range(self.rng.randint(1, 2))]
        keys += self.group_keys or () if self.comparable else ()
        words = []
        for key in filter(None, keys):
            words += [f"@{key}", *self.rng.choice([[], ["ASC"], ["DESC"]])]
        self.words += ["SORTBY", len(words), *words]
        self.ordered = True

    def arrange(self):
        rng = self.rng
        if self.comparable and self.arranged:
            return
        sorts = rng.random() < 0.75 or not self.ordered
        if sorts:
            self.sort()
        if sorts and rng.random() < 0.5:
            self.words += ["MAX", rng.randint(1, 40)]
        elif self.comparable or not sorts or rng.random() < 0.5:
            self.words += ["LIMIT", rng.choice([0, 0, 1, 5]), rng.randint(1, 60)]
        self.arranged = True
