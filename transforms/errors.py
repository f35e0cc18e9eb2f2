"""What a transform raises."""


class TransformError(ValueError):
    """The input cannot be transformed. The message names the cause."""


class TransformLimitError(TransformError):
    """The input is past one of the bounds in transforms.limits."""
