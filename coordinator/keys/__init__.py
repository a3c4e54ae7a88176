"""Commands on several keys, carried out as single-key commands on the keys' shards."""
