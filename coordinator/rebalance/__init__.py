"""Adding and draining shards while the cluster serves."""
