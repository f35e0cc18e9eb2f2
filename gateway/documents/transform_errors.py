"""The errors of `transforms`, which knows nothing of the gateway, as the gateway's own."""

from collections.abc import Iterator
from contextlib import contextmanager

from gateway.errors import InputError, LimitError
from transforms import TransformError, TransformLimitError


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except TransformError as error:
        raise (LimitError if isinstance(error, TransformLimitError) else InputError)(str(error)) from error
