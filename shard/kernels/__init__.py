"""Functions over flat arrays that common/jit compiles. They know nothing of objects."""
