"""The inner loops that shards and coordinators share. See common/jit/."""
