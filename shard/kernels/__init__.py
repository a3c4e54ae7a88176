"""Functions over flat arrays that shard/jit compiles. They know nothing of objects."""
