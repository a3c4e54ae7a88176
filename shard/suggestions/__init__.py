"""Auto-completion: dictionaries of weighted phrases, searched by prefix."""
