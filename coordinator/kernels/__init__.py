"""The coordinator's inner loops. See common/jit/."""
