"""Calls a C kernel by its declaration, which is checked on each call."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..gather import Array
from .library import load

LANES = 8  # cells or traces that a kernel takes at once
SCALARS: dict[str, Any] = {"int": ctypes.c_int64, "float": ctypes.c_double}
_Start = ctypes.c_char * 0  # of an array's memory
# The quickest way to an address. It raises TypeError unless the array is contiguous and can be written.
_start: Callable[..., Any] = _Start.from_buffer


class Argument(NamedTuple):
    name: str
    type: str
    written: bool


class Kernel:
    """A C function of ``kernels/``, declared as in ``Kernel("name", "data: float32, count: int, sums: out float64")``.

    ``int`` and ``float`` are scalars, ``idx`` and ``double`` in C. Any other type is the NumPy type of a contiguous
    array. An array that is only read is converted if need be, though never from complex to real or from real to whole
    numbers. An ``out`` array, which is a result or work space, must be right as it is. All else raises TypeError.
    The sizes of the arrays are for the caller to check.
    """

    def __init__(self, name: str, parameters: str) -> None:
        self.name, self._declared = name, parameters
        self._function: Callable[..., None] | None = None

    def parameters(self) -> list[Argument]:
        words = (one.replace(":", " ").split() for one in self._declared.split(","))
        return [Argument(name, kind, marks == ["out"]) for name, *marks, kind in words]

    def _bind(self) -> Callable[..., None]:
        """Put off until the first call, so that an import neither loads nor compiles the library."""
        self._parameters = self.parameters()
        self._arrays = [(at, np.dtype(one.type)) for at, one in enumerate(self._parameters) if one.type not in SCALARS]
        function = load()[self.name]
        function.argtypes, function.restype = [SCALARS.get(one.type, _Start) for one in self._parameters], None
        self._function = function
        return function

    def __call__(self, *arguments: Any) -> None:
        function, plain = self._function or self._bind(), [*arguments]
        if len(plain) != len(self._parameters):
            raise TypeError(f"{self.name} takes {len(self._parameters)} arguments, not {len(plain)}")
        for at, dtype in self._arrays:
            value = plain[at]
            try:
                if value.dtype is dtype:
                    plain[at] = _start(value)
                    continue
            except (AttributeError, TypeError):
                pass
            plain[at] = self._converted(self._parameters[at], value, dtype)
        try:
            function(*plain)
        except ctypes.ArgumentError as error:
            raise TypeError(f"{self.name}({self._declared}) cannot take its {error}") from None

    def _converted(self, parameter: Argument, value: Any, dtype: np.dtype[Any]) -> Any:
        """The start of an array that could not be passed the quick way."""
        if not isinstance(value, np.ndarray):
            raise TypeError(f"{self.name} takes an array as {parameter.name}, not {type(value).__name__}")
        if parameter.written:
            if value.dtype != dtype or not value.flags.carray:
                raise TypeError(f"{self.name} writes to {parameter.name}; give a contiguous, writable {dtype} array")
            return _start(value)
        try:
            value = value.astype(dtype, "C", "same_kind", copy=False)
        except TypeError:
            raise TypeError(f"{self.name} takes {dtype} as {parameter.name}, which cannot hold {value.dtype}") from None
        if value.flags.writeable:
            return _start(value)
        return _Start.from_address(value.ctypes.data)  # no copy was made, so the caller keeps it alive


def aligned(size: int) -> Array:
    """Single-precision work space that starts on a cache line, so that no load straddles two."""
    space = np.empty(size + 16, np.float32)
    return space[-ctypes.addressof(_start(space)) % 64 // 4 :]
