"""Bounds on what an untrusted message can make a transform do."""

# A long namespace name, declared once, may have to be written again on every element.
NAMESPACE_BYTES = 2048  # of one name
DECLARED_BYTES = 1024 * 1024  # of all the names and inherited xml: attributes written, and in addition:
DECLARED_BYTES_PER_ELEMENT = 200

# These two bind XPath and the C14N of subsets. The EAIS transform needs neither.
NAMESPACES_IN_SCOPE = 256  # at one element
TREE_NODES = 4_000_000  # looked at in one document; a declaration of 5 MB has about 200,000

XPATH_CHARACTERS = 4096
XPATH_NESTING = 24  # brackets, parentheses and calls inside one another
XPATH_FILTERS = 16  # expressions in one XPath Filter 2.0 transform

# A step is one node visited or one operator applied. Steps are counted, not timed, so that
# a verdict never depends on the machine or its load.
XPATH_STEPS = 300_000  # for one transform, and in addition:
XPATH_STEPS_PER_NODE = 20  # for each node of the document that it reaches
XPATH_STEPS_PER_TEST = 100  # for each node, namespaces aside, at which the XPath transform tests
XPATH_STEPS_IN_ALL = 20_000_000  # whatever the size, for all the transforms that share an XPathBudget
XPATH_CHARACTERS_PER_STEP = 16  # reading or building this much text counts as one step
