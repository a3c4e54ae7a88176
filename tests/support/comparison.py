"""Sends a command to Shoal and to the reference, and requires the same reply."""

import math

from common.arguments import parse_number
from common.resp import Members
from tests.support.wire import ErrorReply, Wire


class Both:
    def __init__(self, shoal: Wire, reference: Wire):
        self.shoal = shoal
        self.reference = reference
        self.protocol = shoal.protocol

    def __call__(self, *words, unordered=False, tolerance=0.0, view=None):
        """Shoal's reply, once it has matched. Types count, and so does the order of arrays.

        unordered  True: the outer array may come in any order. 2: so may its pairs.
        tolerance  the relative error allowed in doubles, and in strings that spell a number
        view       a function that picks what to compare from a reply that is no error
        """
        __tracebackhide__ = True
        self.reference.send(*words)
        reply = self.shoal(*words)
        ours, theirs = (_prepare(each, unordered, view) for each in (reply, self.reference.read()))
        if found := difference(ours, theirs, tolerance):
            raise AssertionError(
                f"{words!r:.1000} in RESP{self.protocol} differs at reply{found}\n"
                f"    Shoal: {ours!r:.3000}\nreference: {theirs!r:.3000}"
            )
        return reply

    def load(self, commands):
        """Pipeline set-up commands to both. Neither may refuse one."""
        commands = list(commands)
        for server in (self.shoal, self.reference):
            errors = [each for each in server.pipeline(commands) if isinstance(each, ErrorReply)]
            assert not errors, errors[:3]


def _prepare(reply, unordered, view):
    if view and not isinstance(reply, ErrorReply):
        reply = view(reply)
    if not unordered or type(reply) is not list:
        return reply
    return sorted((reply[at : at + unordered] for at in range(0, len(reply), unordered)), key=repr)


def difference(ours, theirs, tolerance=0.0):
    """Where two replies first differ and how, or None."""
    if type(ours) is not type(theirs):
        return f": {type(ours).__name__} {ours!r:.200} != {type(theirs).__name__} {theirs!r:.200}"
    if isinstance(ours, dict):
        ours, theirs = (sorted(each.items(), key=lambda x: repr(x[0])) for each in (ours, theirs))
    elif isinstance(ours, Members):
        ours, theirs = sorted(ours, key=repr), sorted(theirs, key=repr)
    if isinstance(ours, list | tuple):
        for position, pair in enumerate(zip(ours, theirs, strict=False)):
            if found := difference(*pair, tolerance):
                return f"[{position}]{found}"
        return None if len(ours) == len(theirs) else f": {len(ours)} items != {len(theirs)}"
    if ours == theirs or _close(ours, theirs, tolerance):
        return None
    return f": {ours!r:.200} != {theirs!r:.200}"


def _close(ours, theirs, tolerance):
    if tolerance and isinstance(ours, bytes):
        ours, theirs = parse_number(ours), parse_number(theirs)
    if not (isinstance(ours, float) and isinstance(theirs, float)):
        return False
    both_nan = math.isnan(ours) and math.isnan(theirs)
    return both_nan or math.isclose(ours, theirs, rel_tol=tolerance, abs_tol=tolerance * 1e-3)
