"""What `shoal up`, `shoal coordinator` and `shoal shard` share: flags, logs and process life."""
