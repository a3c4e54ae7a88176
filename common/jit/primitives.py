"""Machine operations that kernels use and Python lacks. lowering.py holds their code."""

from typing import Any

from common.jit.define import Bytes, Float32s, Float64s, Int16s, Int32s, Int64s

LANES = 32


def wide(value: Any) -> int:
    """Any integer as a signed 64-bit one. Numba makes a float of unsigned and signed mixed."""
    raise NotImplementedError


def lowest_bit(word: int) -> int:
    """The number of trailing zeros: 64 for 0."""
    raise NotImplementedError


def bit_length(word: int) -> int:
    raise NotImplementedError


def bit_count(word: int) -> int:
    raise NotImplementedError


def float_bits(value: float) -> int:
    raise NotImplementedError


def bits_float(word: int) -> float:
    raise NotImplementedError


def single(value: float) -> float:
    """Round to the nearest 32-bit float."""
    raise NotImplementedError


def load_word(data: Bytes, at: int) -> int:
    """The little-endian word at any byte offset. Eight bytes must be there."""
    raise NotImplementedError


def store_word(data: Bytes, at: int, word: int) -> None:
    raise NotImplementedError


def copy_bytes(target: Bytes, target_at: int, source: Bytes, source_at: int, count: int) -> None:
    """The two ranges may overlap."""
    raise NotImplementedError


def dot_product(data: Bytes, at: int, shorts: Int16s) -> int:
    """Of the bytes from `at` with the shorts, whose number LANES divides. It must fit 32 bits."""
    raise NotImplementedError


def bits_within(values: Any, at: int, low: Any, high: Any) -> int:
    """A bit for each of the 64 values from `at`: whether it lies from `low` to `high`."""
    raise NotImplementedError


def prefetch(data: Any, at: int) -> None:
    """Start loading the cache line of an array's element. The index need not be in bounds."""
    raise NotImplementedError


def bytes_at(address: int, size: int) -> Bytes:
    """The array at an address. Whoever made the address keeps the array alive."""
    raise NotImplementedError


def int16s_at(address: int, size: int) -> Int16s:
    raise NotImplementedError


def int32s_at(address: int, size: int) -> Int32s:
    raise NotImplementedError


def int64s_at(address: int, size: int) -> Int64s:
    raise NotImplementedError


def float32s_at(address: int, size: int) -> Float32s:
    raise NotImplementedError


def float64s_at(address: int, size: int) -> Float64s:
    raise NotImplementedError
