"""What a shard derives from its store in order to search it: segments, and their upkeep."""
