"""What the coordinator and the shard both need."""
