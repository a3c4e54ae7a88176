"""Replication through Redis or Valkey, which holds a shard's truth while workers index it."""
