"""The coordinator's view of its shards: links to them, the catalog and the routing of keys."""
