"""The declaration on which no rule fires, and ways to spoil it."""

from lxml import etree

from gateway.documents.reader import read_xml
from gateway.schema.catalogue import Catalogue
from gateway.validator import Validator
from tests.support.outside import SAMPLES

CONSISTENT = (SAMPLES / "rules" / "declaration-consistent.xml").read_bytes()
SIGNER_INN, DECLARANT_INN, POWER = "990176543267", "9901234561", "99c0ffee-1111-4222-8333-444455556666"


def edited(**changes):
    """Sets the first element of each name; None removes it. `Parent__Name` adds it there if need be."""
    root = read_xml(CONSISTENT)
    for key, text in changes.items():
        *above, name = key.split("__")
        element = root.find("".join(f"//{{*}}{each}" for each in (*above, name)).replace("//", ".//", 1))
        if element is None:
            element = etree.SubElement(next(root.iter(f"{{*}}{above[-1]}")), name)
        if text is None:
            element.getparent().remove(element)
        else:
            element.text = text
    return etree.tostring(root, encoding="utf-8")


def warnings_of(data, **options):
    return Validator(Catalogue(), **options).warnings(read_xml(data))


def found(data, **options):
    """Each warning's code and element."""
    return [(each.code, each.path.rpartition("/")[2]) for each in warnings_of(data, **options)]


def container(*documents, head=b""):
    bodies = (each.rpartition(b"?>")[2] for each in documents)
    members = b"".join(
        b"<c:ContainerDoc><c:DocBody>%b</c:DocBody></c:ContainerDoc>" % each for each in bodies
    )
    return b'<c:ED_Container xmlns:c="urn:test:ED_Container:1.0">%b%b</c:ED_Container>' % (head, members)


def schematron(folder, rules, attributes="", name="own.sch"):
    path = folder / name
    path.write_text(f'<schema xmlns="http://purl.oclc.org/dsdl/schematron" {attributes}>{rules}</schema>')
    return path
