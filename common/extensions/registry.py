"""Loading extension modules, and calling what they registered."""

import importlib
import importlib.util
import logging
import math
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from types import ModuleType

from common.errors import CommandError, shown
from common.extensions.expanders import BUILT_IN_EXPANDERS, Expander, Expansion, Token
from common.extensions.scorers import Floats, Hits, Scorer
from common.plans import BUILT_IN_SCORERS

_NAME = re.compile(r"[A-Za-z0-9_.-]+")

_log = logging.getLogger(__name__)


class ExtensionError(Exception):
    """An extension cannot be loaded, so the process does not start."""


class Registry:
    """Names are kept in upper case, and clients may write them in any."""

    def __init__(self) -> None:
        self.expanders: dict[str, Expander] = {}
        self.scorers: dict[str, Scorer] = {}

    def add_expander(self, name: str, expander: Expander) -> None:
        self.expanders[_free_name(name, self.expanders, BUILT_IN_EXPANDERS)] = expander

    def add_scorer(self, name: str, scorer: Scorer) -> None:
        self.scorers[_free_name(name, self.scorers, BUILT_IN_SCORERS)] = scorer

    def expand(self, name: str, word: bytes, language: str) -> list[Expansion]:
        """The alternatives to one folded word. They are not analysed yet."""
        expander = self.expanders[name]
        token = Token(word.decode(errors="surrogateescape"), language)
        try:
            return [_checked(expansion) for expansion in expander(token)]
        except Exception as error:
            raise _failure("Expander", name, error) from error

    def score(self, name: str, hits: Hits) -> Floats:
        """One score a hit, NaN for those that the scorer removed."""
        import numpy as np

        if name not in self.scorers:
            raise CommandError(f"No such scorer {name}: a shard was started without its extension")
        try:
            scores = np.array(self.scorers[name](hits), dtype=np.float64)
            if scores.shape != (len(hits),):
                raise ValueError(f"expected {len(hits)} scores, got the shape {scores.shape}")
        except Exception as error:
            raise _failure("Scorer", name, error) from error
        return scores


REGISTRY = Registry()


def load_extensions(sources: Iterable[str], registry: Registry = REGISTRY) -> None:
    """Each source is an importable module's name, or the path of a .py file."""
    for source in sources:
        try:
            _module(source).register(registry)
        except Exception as error:
            raise ExtensionError(f"Cannot load the extension {source}: {error}") from error


def _module(source: str) -> ModuleType:
    if not source.endswith(".py"):
        return importlib.import_module(source)
    spec = importlib.util.spec_from_file_location(f"shoal_extension_{Path(source).stem}", source)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _free_name(name: str, registered: Mapping[str, object], built_in: Collection[str]) -> str:
    if not _NAME.fullmatch(name):
        raise ValueError(f"{name!r} is not a name: use letters, digits, `_`, `.` and `-`")
    if name.upper() in registered or name.upper() in built_in:
        raise ValueError(f"the name {name} is taken")
    return name.upper()


def _checked(given: str | Expansion) -> Expansion:
    expansion = given if isinstance(given, Expansion) else Expansion(given)
    if not isinstance(expansion.text, str):
        raise TypeError(f"expected str or Expansion, got {type(expansion.text).__name__}")
    if not 0 <= expansion.weight < math.inf:
        raise ValueError(f"{expansion.weight} is not a weight")
    return expansion


def _failure(kind: str, name: str, error: Exception) -> CommandError:
    _log.error("%s %s failed", kind, name, exc_info=error)
    return CommandError(f"{kind} {name} failed: {shown(repr(error).encode(errors='replace'))}")
