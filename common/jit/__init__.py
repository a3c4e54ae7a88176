"""Turns the Python functions in the `kernels` packages into machine code, once, and calls them.

Numba compiles each kernel module to an object file in a child process. A server only links those
files, so it starts without importing Numba and loads no pickle, as Numba's own cache would.
"""
