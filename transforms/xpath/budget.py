"""What all the XPath of one message may cost."""

from transforms import limits


class XPathBudget:
    """The steps left to one message. Give the same one to all its transforms, so that many cannot add up."""

    def __init__(self) -> None:
        self.steps = limits.XPATH_STEPS_IN_ALL
