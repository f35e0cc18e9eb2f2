"""Calling C libraries."""

import ctypes
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gateway.errors import UnsupportedError
from gateway.locale import say

Prototypes = Mapping[str, tuple[Any, ...]]
"""Function name to (result type, *argument types). Of a variadic function, only the fixed arguments."""

P = ctypes.c_void_p
INT = ctypes.c_int
SIZE = ctypes.c_size_t
BYTES = ctypes.c_char_p
OUT = ctypes.POINTER(P)


def load(names: Iterable[str], prototypes: Prototypes) -> ctypes.CDLL:
    """The first library that loads and has every function. Raises OSError."""
    problem: str = say("not found")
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


def fork_safe_lock() -> threading.Lock:
    """A lock that a fork waits for, so that no child inherits it held, with the library's work half done."""
    lock = threading.Lock()
    os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock


def aligned(memory: "ctypes.Array[ctypes.c_char]") -> int:
    """The first address in `memory` that suits vector code. It lies up to 63 octets in."""
    return ctypes.addressof(memory) + 63 & ~63


class Owned:
    """A C object that is released with its last reference. It can be passed wherever a pointer can."""

    __slots__ = ("_as_parameter_", "_keeps", "_release")

    def __init__(self, pointer: int | None, release: Callable[[P], None], keeps: object = None) -> None:
        self._as_parameter_, self._release = P(pointer), release
        self._keeps = keeps  # memory that must outlive the release
        if not pointer:
            raise UnsupportedError(say("the cryptographic library could not create an object"))

    def __del__(self) -> None:
        if self._as_parameter_:
            self._release(self._as_parameter_)
