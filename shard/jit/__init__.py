"""Turns the Python functions in shard/kernels/ into machine code, once, and calls them.

Numba compiles each kernel module to an object file in a child process. A shard only links those
files, so it starts without importing Numba and loads no pickle, as Numba's own cache would.
"""
