"""The table of operators and functions. Each takes whole columns and gives one."""

import operator
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from common.errors import CommandError
from common.expressions import geo, operators, strings, times
from common.expressions.lifting import ColumnFunction, on_numbers, on_strings, on_values
from common.expressions.operators import comparison, outside_domain
from common.expressions.times import DAY, HOUR, MINUTE, on_timestamps


@dataclass(frozen=True)
class Function:
    run: ColumnFunction
    least: int = 1  # arguments
    most: int = 1
    misuse: str = "Invalid arguments for function '{}'"  # clients may match on the wording
    takes_template: bool = False

    def validate(self, name: str, literals: Sequence[bytes | None]) -> None:
        """`literals` has an entry for each argument: its text if it is a string literal."""
        if not self.least <= len(literals) <= self.most:
            raise CommandError(self.misuse.format(name))
        if self.takes_template and literals[0] is not None:
            strings.check_template(literals[0], len(literals) - 1)


_MISCOUNTED = "Invalid number of arguments for {}"

FUNCTIONS: dict[str, Function] = {
    "+": Function(on_numbers(np.add), 2, 2),
    "-": Function(on_numbers(np.subtract), 2, 2),
    "*": Function(on_numbers(np.multiply), 2, 2),
    "/": Function(on_numbers(operators.divide), 2, 2),
    "%": Function(on_numbers(operators.remainder), 2, 2),
    "^": Function(on_numbers(outside_domain(np.power)), 2, 2),
    "0-": Function(on_numbers(np.negative)),
    "0+": Function(on_numbers(np.positive)),
    "==": Function(comparison(operator.eq), 2, 2),
    "!=": Function(comparison(operator.ne), 2, 2),
    "<": Function(comparison(operator.lt), 2, 2),
    "<=": Function(comparison(operator.le), 2, 2),
    ">": Function(comparison(operator.gt), 2, 2),
    ">=": Function(comparison(operator.ge), 2, 2),
    "&&": Function(operators.conjunction, 2, 2),
    "||": Function(operators.disjunction, 2, 2),
    "!": Function(operators.negation),
    "exists": Function(operators.exists),
    # Numbers
    "abs": Function(on_numbers(np.abs), misuse=_MISCOUNTED.format("fabs")),
    "ceil": Function(on_numbers(np.ceil), misuse=_MISCOUNTED),
    "floor": Function(on_numbers(np.floor), misuse=_MISCOUNTED),
    "exp": Function(on_numbers(np.exp), misuse=_MISCOUNTED),
    "log": Function(on_numbers(outside_domain(np.log)), misuse=_MISCOUNTED),
    "log2": Function(on_numbers(outside_domain(np.log2)), misuse=_MISCOUNTED),
    "sqrt": Function(on_numbers(outside_domain(np.sqrt)), misuse=_MISCOUNTED),
    "to_number": Function(on_numbers(np.positive)),
    # Strings
    "upper": Function(on_values(strings.change_case(str.upper))),
    "lower": Function(on_values(strings.change_case(str.lower))),
    "strlen": Function(on_strings(lambda text: float(len(text)))),
    "startswith": Function(on_strings(lambda text, start: float(text.startswith(start))), 2, 2),
    "contains": Function(on_strings(strings.occurrences), 2, 2),
    "substr": Function(on_values(strings.substring), 3, 3),
    "format": Function(
        strings.fill_template, 1, sys.maxsize, "Need at least one argument for {}", True
    ),
    "split": Function(strings.split, 1, 3, _MISCOUNTED),
    "to_str": Function(on_values(strings.to_text)),
    "matched_terms": Function(on_values(strings.first_terms), 0, 1),
    # Dates and times
    "timefmt": Function(on_values(times.format_time), 1, 2, Function.misuse.format("time")),
    "parsetime": Function(on_strings(times.parse_time), 2, 2),
    "minute": Function(on_timestamps(lambda seconds: seconds // MINUTE * MINUTE)),
    "hour": Function(on_timestamps(lambda seconds: seconds // HOUR * HOUR)),
    "day": Function(on_timestamps(lambda seconds: seconds // DAY * DAY)),
    "month": Function(on_timestamps(lambda seconds: times.start_of(seconds, "M"))),
    "year": Function(on_timestamps(times.year)),
    "dayofweek": Function(on_timestamps(times.day_of_week)),
    "dayofmonth": Function(on_timestamps(times.day_of_month)),
    "dayofyear": Function(on_timestamps(times.day_of_year)),
    "monthofyear": Function(on_timestamps(times.month_of_year)),
    # Places
    "geodistance": Function(geo.distance, 2, 4),
}
