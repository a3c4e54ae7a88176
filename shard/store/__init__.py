"""The shard's durable truth: its records and its copy of the catalog, in SQLite."""
