"""Random documents that are dense in what the transforms can get wrong."""

from xml.sax.saxutils import quoteattr

from hypothesis import strategies as st
from lxml import etree

DSIG = "http://www.w3.org/2000/09/xmldsig#"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
PREFIXES = {"p": "urn:a", "q": "urn:b", "ds": DSIG, "xsi": XSI}

_URIS = ["urn:a", "urn:b", "urn:B", "urn:a:b", DSIG, XSI]
_NAMES = ["a", "b", "c", "я", "Signature"]
_ATTRIBUTES = ["k", "j", "type", "nil", "schemaLocation", "noNamespaceSchemaLocation", "я"]
_VALUES = ["", "1", "2", " x ", "&<>\"'", "\t\n\r", "ё𝔘"]
_LEAVES = [
    *[
        " ",
        "\n\t",
        "&#13;",
        "\u00a0",
        "x",
        "1",
        "2.5",
        "ё",
        "&amp;&lt;&gt;\"'",
        "<![CDATA[ ]]>",
        "<![CDATA[<&]]>",
    ],
    *["<!--c-->", "<!---->", "<?p q?>", "<?p?>"],
]
_AROUND = ["", "", "<!--c-->", "<?p q?>\n", "<?p?><!-- -->"]


def _element(random, scope, depth):
    declared = {prefix: random.choice(_URIS) for prefix in ("p", "q", "n1", "") if random.random() < 0.2}
    if random.random() < 0.1:
        declared[""] = ""
    if not scope and random.random() < 0.7:
        declared["ds"] = DSIG
    scope = {"": ""} | scope | declared

    attributes = {}
    for _ in range(random.choice([0, 0, 1, 2, 4])):
        prefix, local = random.choice(list(scope)), random.choice(_ATTRIBUTES)
        attributes[prefix and scope[prefix], local] = (
            f"{prefix}:{local}".lstrip(":"),
            random.choice(_VALUES),
        )
    pairs = [(f"xmlns:{prefix}".rstrip(":"), uri) for prefix, uri in declared.items()]
    pairs += attributes.values()
    pairs += [
        (f"xml:{local}", random.choice(values))
        for local, values in (("lang", ["ru", "en-GB"]), ("space", ["preserve"]), ("base", ["x/", "y/z"]))
        if random.random() < 0.07
    ]

    name = f"{random.choice(list(scope))}:{random.choice(_NAMES)}".lstrip(":")
    if depth and "ds" in scope and random.random() < 0.15:
        name = "ds:Signature"
    content = "".join(
        _element(random, scope, depth + 1) if depth < 4 and random.random() < 0.45 else random.choice(_LEAVES)
        for _ in range(random.randint(0 if depth else 2, 6 - depth))
    )
    return f"<{name}{''.join(f' {key}={quoteattr(value)}' for key, value in pairs)}>{content}</{name}>"


def document(random):
    return random.choice(_AROUND) + _element(random, {}, 0) + random.choice(_AROUND)


randoms = st.randoms(use_true_random=True)


def parse(text, **options):
    return etree.fromstring(text, etree.XMLParser(no_network=True, **options))


def any_element(random, root):
    return random.choice([root, *root.iter(etree.Element)])
