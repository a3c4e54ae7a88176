"""The process that stores one partition of the keys and indexes it."""
