"""GeneralName values: their syntax (6.2.1.6), the places that they point to, and section 9."""

import ipaddress
import re
from collections.abc import Callable, Iterator
from urllib.parse import unquote

from gateway.crypto import ber
from gateway.locale import say
from gateway.pki.lint.extensions import Id, fields_of
from gateway.pki.lint.fields import Fields
from gateway.pki.lint.rules import Breaches, Check, Rule
from gateway.pki.objects.extensions import DIRECTORY, DNS, EMAIL, IMPLICIT, IP, URI
from gateway.pki.objects.names import DOMAIN_COMPONENT, attributes_of, text_of
from gateway.reasons.lint import LintReason

POINT_NAME, REASONS, CRL_ISSUER = ber.CONTEXT, IMPLICIT + 1, ber.CONTEXT + 2

_LABEL = re.compile(r"(?!-)[A-Za-z0-9-]{1,63}(?<!-)")
_URI = re.compile(r"(?P<scheme>[A-Za-z][A-Za-z0-9+.-]*):(?=.)(?://(?P<authority>[^/?#]*))?(?P<rest>.*)")
_NOT_IN_URI = re.compile(r"[^A-Za-z0-9._~:/?#\[\]@!$&'()*+,;=%-]|%(?![0-9A-Fa-f]{2})")
_LOCAL_PART = re.compile(r'[\w!#$%&\'*+/=?^`{|}~-]+(\.[\w!#$%&\'*+/=?^`{|}~-]+)*|"([^"\\]|\\.)*"', re.ASCII)


def _text(name: ber.Node) -> str:
    return name.content.decode("utf-8", "replace")


def _is_domain(text: str) -> bool:
    """The preferred name syntax of RFC 1034 and RFC 1123."""
    return len(text) <= 253 and all(_LABEL.fullmatch(label) for label in text.split("."))


def _is_host(authority: str) -> bool:
    host = re.sub(r":\d*\Z", "", authority.rpartition("@")[2])
    if not host.startswith("["):
        # 9.4 has an international host percent-encoded rather than converted.
        return _is_domain(re.sub(r"[^\x00-\x7f]", "x", unquote(host)))
    try:
        return host.endswith("]") and ipaddress.ip_address(host[1:-1]).version == 6
    except ValueError:
        return False


def _is_uri(text: str) -> bool:
    if _NOT_IN_URI.search(text) or not (parts := _URI.fullmatch(text)):
        return False
    if parts["authority"] is None:
        return parts["scheme"].lower() not in ("http", "https", "ftp", "ldap")
    return _is_host(parts["authority"])


def _is_mailbox(text: str) -> bool:
    local, _, domain = text.rpartition("@")
    return bool(_LOCAL_PART.fullmatch(local)) and _is_domain(domain)


_SYNTAX: dict[int, tuple[Callable[[str], bool], str]] = {
    EMAIL: (_is_mailbox, say("an e-mail address")),
    DNS: (lambda text: _is_domain(text.removeprefix("*.")), say("a domain name")),
    URI: (_is_uri, say("an absolute URI with a proper host")),
}


def _is_empty(name: ber.Node) -> bool:
    return not name.content or (name.tag == DIRECTORY and name.content == b"\x30\x00")


def none_empty(names: ber.Node) -> Breaches:
    if not names.members() or any(map(_is_empty, names.children)):
        yield say("is empty, or holds an empty name")


def well_spelled(names: ber.Node) -> Breaches:
    """Names beyond ASCII are left to the rules of section 9."""
    for name in filter(lambda each: each.content, names.members()):
        if name.tag == IP and len(name.content) not in (4, 16):
            yield say("holds an IP address of {count} octets, not 4 or 16", count=len(name.content))
        elif name.tag in _SYNTAX and name.content.isascii():
            fits, what = _SYNTAX[name.tag]
            if not fits(_text(name)):
                yield say("holds {name}, which is not {what}", name=repr(_text(name)), what=what)


def point_names(point: ber.Node) -> list[ber.Node]:
    """The fullName of a DistributionPoint or an IssuingDistributionPoint."""
    name = fields_of(point).get(POINT_NAME)
    choice = name.members(1, 1, POINT_NAME)[0] if name else None
    return choice.children if choice and choice.tag == ber.CONTEXT else []


def points_names(points: ber.Node) -> list[ber.Node]:
    return [name for point in points.members() for name in point_names(point)]


def access_names(descriptions: ber.Node) -> list[ber.Node]:
    return [each.members(2, 2)[1] for each in descriptions.members()]


def subtrees(constraints: ber.Node) -> list[ber.Node]:
    return [subtree for group in constraints.members() for subtree in group.children]


def subtree_names(constraints: ber.Node) -> list[ber.Node]:
    return [subtree.members(1, 3)[0] for subtree in subtrees(constraints)]


def ldap_complete(names: list[ber.Node], *, one_attribute: bool = False) -> Breaches:
    for text in (_text(name) for name in names if name.tag == URI):
        if (parts := _URI.fullmatch(text)) and parts["scheme"].lower() == "ldap":
            entry, _, query = parts["rest"].removeprefix("/").partition("?")
            wanted = query.partition("?")[0]
            if not entry or not wanted or (one_attribute and "," in wanted):
                yield (
                    say(
                        "holds {text}, but an LDAP URI must name an entry and exactly one attribute",
                        text=repr(text),
                    )
                    if one_attribute
                    else say(
                        "holds {text}, but an LDAP URI must name an entry and its attributes", text=repr(text)
                    )
                )


def ldap_in_points(points: ber.Node) -> Breaches:
    return ldap_complete(points_names(points), one_attribute=True)


def ldap_in_access(descriptions: ber.Node) -> Breaches:
    return ldap_complete(access_names(descriptions))


_HOLDERS: dict[Id, Callable[[ber.Node], list[ber.Node]]] = {
    Id.SUBJECT_NAMES: ber.Node.members,
    Id.ISSUER_NAMES: ber.Node.members,
    Id.NAME_CONSTRAINTS: subtree_names,
    Id.CRL_POINTS: points_names,
    Id.FRESHEST_CRL: points_names,
    Id.ISSUING_POINT: point_names,
    Id.AUTHORITY_ACCESS: access_names,
    Id.SUBJECT_ACCESS: access_names,
}


def _names(fields: Fields, tag: int) -> Iterator[tuple[str, ber.Node]]:
    for extension, reader in _HOLDERS.items():
        names = fields.extensions.read(extension, reader) or ()
        yield from ((extension.title, name) for name in names if name.tag == tag)


def _is_ace(text: str) -> bool:
    """ASCII, in which every label with the ACE prefix really is Punycode."""
    encoded = (label[4:] for label in text.rpartition("@")[2].lower().split(".") if label.startswith("xn--"))
    try:
        return text.isascii() and not any(each[:60].encode().decode("punycode").isascii() for each in encoded)
    except UnicodeError:
        return False


def _converted(tag: int, fits: Callable[[str], bool], form: str) -> Check[Fields]:
    return lambda fields: (
        say("{place} holds {name}, which is not {form}", place=place, name=repr(_text(name)), form=form)
        for place, name in _names(fields, tag)
        if not fits(_text(name))
    )


def _domain_components(fields: Fields) -> Breaches:
    nested = [(place, name.members(1, 1, DIRECTORY)[0]) for place, name in _names(fields, DIRECTORY)]
    for place, name in (*fields.names.items(), *nested):
        for oid, value in attributes_of(name):
            if oid == DOMAIN_COMPONENT and not _is_ace(text_of(value)):
                yield say(
                    "{place} has the domainComponent {value}, which is not in ACE form",
                    place=place,
                    value=repr(text_of(value)),
                )


INTERNATIONAL_RULES: tuple[Rule[Fields], ...] = (
    Rule("9.2", LintReason.NOT_ASCII, _converted(DNS, _is_ace, say("in ACE form"))),
    Rule("9.3", LintReason.NOT_ASCII, _domain_components),
    Rule("9.4", LintReason.NOT_ASCII, _converted(URI, str.isascii, say("percent-encoded"))),
    Rule("9.5", LintReason.NOT_ASCII, _converted(EMAIL, _is_ace, say("ASCII with its domain in ACE form"))),
)
