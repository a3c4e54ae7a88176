"""FT.AGGREGATE on the coordinator: parse, plan, fan out, merge, reply; and its cursors."""
