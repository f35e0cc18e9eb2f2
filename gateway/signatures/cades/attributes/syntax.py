"""ASN.1 forms that several attributes share."""

from gateway.crypto import ber
from gateway.locale import say
from gateway.pki.objects.names import text_of


def text(node: ber.Node) -> str:
    """Any kind of ASN.1 string."""
    if (found := text_of(node)) == "#" + node.raw.hex():
        raise ber.BerError(say("ASN.1 tag {tag} stands where text belongs", tag=f"{node.tag:#04x}"))
    return found


def tagged_fields(nodes: list[ber.Node], count: int) -> dict[int, ber.Node]:
    """Optional, explicitly tagged members from [0] to [count - 1], by number."""
    fields = {node.tag - ber.CONTEXT: node.inner for node in nodes}
    if len(fields) != len(nodes) or not all(0 <= number < count for number in fields):
        raise ber.BerError(say("it has members that its type does not allow"))
    return fields
