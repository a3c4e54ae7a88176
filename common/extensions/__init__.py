"""The operator's query expanders and scorers. Extension modules may import from this package.

    def register(registry):
        registry.add_expander("plural", lambda token: [token.text + "s"])
        registry.add_scorer("shortest", lambda hits: 1 / hits.lengths)

Every process loads the same modules at start. No command loads code.
"""

from common.extensions.expanders import Expander, Expansion, Token
from common.extensions.registry import REGISTRY, ExtensionError, Registry, load_extensions
from common.extensions.scorers import Hits, Scorer

__all__ = [
    "REGISTRY",
    "Expander",
    "Expansion",
    "ExtensionError",
    "Hits",
    "Registry",
    "Scorer",
    "Token",
    "load_extensions",
]
