"""What a transform raises."""


class TransformError(ValueError):
    """The input cannot be transformed. The message names the cause.

    Its `template` and the `values` named in it are kept, for a caller that words it in another language.
    """

    def __init__(self, template: str = "", /, **values: object) -> None:
        super().__init__(template.format_map(values) if values else template)
        self.template, self.values = template, values


class TransformLimitError(TransformError):
    """The input is past one of the bounds in transforms.limits."""
