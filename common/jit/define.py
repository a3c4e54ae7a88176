"""The decorators and argument types that kernels are written with.

    @kernel
    def total(values: Int64s) -> int: ...

A kernel takes one-dimensional contiguous arrays, ints and floats, and returns an int. It cannot
allocate: callers pass its output and scratch arrays. It may call any `@helper`. An index is never
negative.
"""

import ctypes
import struct
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, ParamSpec, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

from common.jit import cache

Bytes = NDArray[np.uint8]
Int16s = NDArray[np.int16]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Float32s = NDArray[np.float32]
Float64s = NDArray[np.float64]

ELEMENTS: dict[object, np.dtype[Any]] = {
    Bytes: np.dtype(np.uint8),
    Int16s: np.dtype(np.int16),
    Int32s: np.dtype(np.int32),
    Int64s: np.dtype(np.int64),
    Float32s: np.dtype(np.float32),
    Float64s: np.dtype(np.float64),
}
HELPERS: list[Callable[..., Any]] = []

_P = ParamSpec("_P")
_F = TypeVar("_F", bound=Callable[..., Any])
_pack_words = [struct.Struct(f"{count}q").pack for count in range(5)]
_pack_span = _pack_words[2]
NO_ARRAY = _pack_span(0, 0)
_SCALARS = {int: "q", float: "d"}
_SIGNATURE = (ctypes.c_int64, ctypes.c_char_p)
FAILED = -(2**63)  # what an entry point returns if its kernel raised
_OBJECT_HEADER = object.__basicsize__
_BYTES_HEADER = bytes.__basicsize__ - 1
_word_at = ctypes.c_int64.from_address
_MAIN_THREAD = threading.main_thread().ident


def helper(function: _F) -> _F:
    """Mark a function that only kernels call. It cannot return an array, except inside a tuple."""
    HELPERS.append(function)
    return function


def address(array: NDArray[Any]) -> int:
    """NumPy's ABI puts it right after the object's header. Asking NumPy takes ten times as long."""
    return _word_at(id(array) + _OBJECT_HEADER).value


def span(array: NDArray[Any]) -> bytes:
    """An array as part of a frame. The caller keeps the array alive while the span is in use."""
    return _pack_span(address(array), array.size)


def words(*numbers: int) -> bytes:
    """Integers as part of a frame."""
    return _pack_words[len(numbers)](*numbers)


def bytes_span(data: bytes) -> bytes:
    """The same of a string, whose bytes end its object."""
    return _pack_span(id(data) + _BYTES_HEADER, len(data))


def words_span(data: bytes) -> bytes:
    """The same, for a kernel that takes it as words."""
    return _pack_span(id(data) + _BYTES_HEADER, len(data) >> 3)


class Kernel(Generic[_P]):
    def __init__(self, function: Callable[_P, int]) -> None:
        self.function = function
        self.symbol = f"{function.__module__}.{function.__name__}"

    @cached_property
    def parameters(self) -> list[Any]:
        hints = get_type_hints(self.function)
        return [hint for name, hint in hints.items() if name != "return"]

    @cached_property
    def _elements(self) -> list[np.dtype[Any] | None]:
        return list(map(ELEMENTS.get, self.parameters))

    @cached_property
    def _pack(self) -> Callable[..., bytes]:
        return struct.Struct("".join(_SCALARS.get(hint, "qq") for hint in self.parameters)).pack

    @cached_property
    def _entries(self) -> tuple[Callable[..., int], Callable[..., int]]:
        entry = cache.link(self.function.__module__, self.symbol)
        return ctypes.CFUNCTYPE(*_SIGNATURE)(entry), ctypes.PYFUNCTYPE(*_SIGNATURE)(entry)

    def __call__(self, *arguments: _P.args, **_: _P.kwargs) -> int:
        frame: list[Any] = []
        given: tuple[Any, ...] = arguments
        for element, argument in zip(self._elements, given, strict=True):
            if element is None:
                frame.append(argument)
            elif argument.dtype == element and argument.flags.c_contiguous:
                frame += _word_at(id(argument) + _OBJECT_HEADER).value, argument.size
            else:
                raise TypeError(f"{self.symbol} takes a contiguous array of {element}")
        return self.run(self._pack(*frame))

    def run(self, frame: bytes) -> int:
        """Call with arguments that are already packed.

        The event loop holds the GIL: its kernels are short, and getting the GIL back from a busy
        worker thread would take longer than they do.
        """
        result = self._entries[threading.get_ident() == _MAIN_THREAD](frame)
        if result == FAILED:
            raise IndexError(f"{self.symbol} went out of bounds")
        return result


def kernel(function: Callable[_P, int]) -> Kernel[_P]:
    return Kernel(function)
