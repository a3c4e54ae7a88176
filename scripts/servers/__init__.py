"""Starts Shoal and the reference on loopback, for the tests and the benchmarks."""
