"""What a coordinator can ask of a shard. Each module has a HANDLERS table, by method name."""
