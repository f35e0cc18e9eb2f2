"""Bounds on what an untrusted message can make a transform do."""

# One long namespace name, declared once, may have to be written again on every element.
NAMESPACE_BYTES = 2048  # of one name
DECLARED_BYTES = 1024 * 1024  # of all the names written, and in addition:
DECLARED_BYTES_PER_ELEMENT = 200

XPATH_CHARACTERS = 4096
XPATH_NESTING = 24  # brackets, parentheses and calls inside one another

# A step is one node visited or one operator applied. Steps are counted, not timed, so that
# a verdict never depends on the machine or its load.
XPATH_STEPS = 300_000  # for one transform, and in addition:
XPATH_STEPS_PER_NODE = 16  # for each node of the document
XPATH_CHARACTERS_PER_STEP = 64  # reading or building this much text counts as one step
