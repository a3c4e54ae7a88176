"""A query expander: `nyc` also finds "new york".

shoal up --extension examples/abbreviations.py
FT.SEARCH places nyc EXPANDER abbreviations
"""

from common.extensions import Expansion, Registry, Token

MEANINGS = {
    "nyc": [Expansion("new york", phrase=True)],
    "tv": [Expansion("television"), Expansion("screen", weight=0.25)],
}


def spell_out(token: Token) -> list[Expansion]:
    return MEANINGS.get(token.text, [])


def register(registry: Registry) -> None:
    registry.add_expander("abbreviations", spell_out)
