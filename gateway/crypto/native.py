"""Calling C libraries."""

import ctypes
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gateway.errors import UnsupportedError

Prototypes = Mapping[str, tuple[Any, ...]]
"""Function name to (result type, *argument types)."""

P = ctypes.c_void_p
INT = ctypes.c_int
SIZE = ctypes.c_size_t
BYTES = ctypes.c_char_p


def load(names: Iterable[str], prototypes: Prototypes) -> ctypes.CDLL:
    """The first library that loads and has every function. Raises OSError."""
    problem = "not found"
    for name in names:
        try:
            library = ctypes.CDLL(name)
            for function, (result, *arguments) in prototypes.items():
                getattr(library, function).restype = result
                getattr(library, function).argtypes = arguments
        except AttributeError as error:
            problem = str(error)
        except OSError:
            continue
        else:
            return library
    raise OSError(problem)


class Owned:
    """A C object that is released with its last reference. It can be passed wherever a pointer can."""

    __slots__ = ("_as_parameter_", "_keeps", "_release")

    def __init__(self, pointer: int | None, release: Callable[[P], None], keeps: object = None) -> None:
        self._as_parameter_, self._release = P(pointer), release
        self._keeps = keeps  # memory that must outlive the release
        if not pointer:
            raise UnsupportedError("the cryptographic library could not create an object")

    def __del__(self) -> None:
        if self._as_parameter_:
            self._release(self._as_parameter_)
