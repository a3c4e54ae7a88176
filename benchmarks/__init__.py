"""Shoal measured beside RediSearch on real data: `python -m benchmarks --help`."""
