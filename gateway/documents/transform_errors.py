"""The errors of `transforms`, which knows nothing of the gateway, as the gateway's own."""

from collections.abc import Iterator
from contextlib import contextmanager

from gateway.errors import InputError, LimitError
from gateway.locale.storing import reworded
from transforms import TransformError, TransformLimitError


def cause_of(error: Exception) -> str:
    """`str(error)`, but a transform's sentence can be translated too."""
    if isinstance(error, TransformError):
        values = {name: str(each) for name, each in error.values.items()}
        return reworded(str(error), {"template": error.template, "values": values})
    return str(error)


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except TransformError as error:
        raise (LimitError if isinstance(error, TransformLimitError) else InputError)(
            cause_of(error)
        ) from error
