"""FT.SEARCH: parse, plan, fan out, merge, reply."""
