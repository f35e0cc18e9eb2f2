"""XML in, octets out."""

from transforms.eais import ACCELERATED, eais_transform, eais_transform_into
from transforms.errors import TransformError, TransformLimitError
from transforms.part import select_part

__all__ = [
    "ACCELERATED",
    "TransformError",
    "TransformLimitError",
    "eais_transform",
    "eais_transform_into",
    "select_part",
]
