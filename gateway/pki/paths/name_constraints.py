"""Name constraints (RFC 5280, 4.2.1.10).

pyhanko-certvalidator lets some excluded names pass, knows no IP ranges, and compares distinguished names
by other rules than the search for paths does.

Each name is spelt from the root of its tree down, so that a subtree is a prefix. Thousands of names then
meet thousands of subtrees by look-up, and not pair by pair.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from gateway.crypto import ber
from gateway.errors import UnsupportedError
from gateway.locale import say
from gateway.pki.objects import extensions as ext
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.names import EMAIL_ADDRESS, Name, NameKey

_HOST = re.compile(rb"[\w*-]+(\.[\w-]+)*")
_BASE = re.compile(rb"(\.?[\w-]+(\.[\w-]+)*)?")
_LOCAL_PART = re.compile(rb"[^\x00]+")
_URI = re.compile(rb"[A-Za-z][A-Za-z0-9+.-]*://(?:[^/?#@]*@)?([^/?#:]*)(?::\d*)?(?:[/?#].*)?")
_MINIMUM_ZERO = b"\x80\x01\x00"
_PERMITTED, _EXCLUDED = ber.CONTEXT, ber.CONTEXT + 1
_END = b"\0"  # of a name, so that a prefix with it holds that name alone

_Spelling = bytes | NameKey


@dataclass(frozen=True, slots=True)
class _GeneralName:
    form: int
    text: str
    spelling: _Spelling | None
    """None for an ill-formed name, which is not permitted and may be excluded."""

    @classmethod
    def read(cls, node: ber.Node) -> "_GeneralName":
        if node.tag == ext.DIRECTORY:
            return cls.of(ext.directory_name(node))
        text = node.content.hex() if node.tag == ext.IP else node.content.decode(errors="replace")
        spell = _NAMES.get(node.tag)
        return cls(_form(node.tag), text, spell(node.content) if spell else None)

    @classmethod
    def of(cls, name: Name) -> "_GeneralName":
        return cls(_form(ext.DIRECTORY), str(name), name.key)


class _Subtrees:
    """Those of one list that are on one form of name."""

    def __init__(self, subtrees: Iterable[ber.Node]) -> None:
        self._prefixes: dict[int, set[_Spelling]] = defaultdict(set)
        self._obstacle: str | None = None
        for subtree in subtrees:
            try:
                for prefix in _prefixes_of(subtree):
                    self._prefixes[len(prefix)].add(prefix)
            except UnsupportedError as error:
                self._obstacle = str(error)

    def hold(self, name: _GeneralName) -> bool | None:
        """Raises UnsupportedError if the answer rests on a subtree that cannot be processed."""
        spelling, prefixes = name.spelling, self._prefixes
        if spelling is not None:
            sizes = prefixes.keys() & range(len(spelling) + 1)
            if any(spelling[:size] in prefixes[size] for size in sizes):
                return True
        if self._obstacle:
            raise UnsupportedError(self._obstacle)
        return None if spelling is None else False


def name_breach(chain: Sequence[Certificate]) -> str | None:
    """Steps 6.1.3 (b) and (c), for a chain that ends with its anchor, whose constraints bind too.

    Raises UnsupportedError for a constraint that cannot be processed, and InputError for a malformed one.
    """
    names: list[_GeneralName] = []
    unread = [chain[0]]
    for authority in chain[1:]:
        # Not from its profile: an anchor's other extensions are never used, and need not be readable.
        if lists := ext.extensions_of(authority).members(ext.NAME_CONSTRAINTS):
            permitted, excluded = _read_lists(lists)
            names += (name for each in unread for name in _names_of(each))
            unread.clear()
            if name := next((each for each in names if not _is_allowed(each, permitted, excluded)), None):
                return say(
                    "the name constraints of {name} do not allow the name {text}",
                    name=authority.subject.short,
                    text=name.text,
                )
        if not authority.is_self_issued:
            unread.append(authority)
    return None


def _is_allowed(name: _GeneralName, permitted: dict[int, _Subtrees], excluded: dict[int, _Subtrees]) -> bool:
    if name.form in excluded and excluded[name.form].hold(name) is not False:
        return False
    return name.form not in permitted or bool(permitted[name.form].hold(name))


def _read_lists(lists: list[ber.Node]) -> Iterator[dict[int, _Subtrees]]:
    """The permitted subtrees and then the excluded ones, by form."""
    found = ber.in_order(lists, (_PERMITTED, _EXCLUDED), "nameConstraints")
    for tag in (_PERMITTED, _EXCLUDED):
        forms = defaultdict(list)
        for subtree in found[tag].children if tag in found else ():
            forms[_form(subtree.members(1, 3)[0].tag)].append(subtree)
        yield {form: _Subtrees(subtrees) for form, subtrees in forms.items()}


def _prefixes_of(subtree: ber.Node) -> Sequence[_Spelling]:
    base, *bounds = subtree.children
    if any(each.raw != _MINIMUM_ZERO for each in bounds):
        raise UnsupportedError(say("it has a minimum or a maximum"))
    if base.tag == ext.DIRECTORY:
        return [ext.directory_name(base).key]
    if base.tag not in _BASES:
        raise UnsupportedError(
            say("it is on names of the form [{tag}], or is not in DER", tag=_form(base.tag))
        )
    return _BASES[base.tag](base.content)


def _names_of(certificate: Certificate) -> Iterator[_GeneralName]:
    if certificate.subject.attributes:
        yield _GeneralName.of(certificate.subject)
    alternatives = ext.profile_of(certificate).extensions.members(ext.SUBJECT_ALT_NAME)
    yield from map(_GeneralName.read, alternatives)
    if not alternatives:
        mailboxes = (value for kind, value in certificate.subject.attributes if kind == EMAIL_ADDRESS)
        yield from (_GeneralName(_form(ext.EMAIL), each, _mailbox(each.encode())) for each in mailboxes)


def _form(tag: int) -> int:
    """The same whether or not the value came in pieces."""
    return tag & 0x1F


def _host(name: bytes, end: bytes = _END) -> bytes | None:
    host = name.lower().removesuffix(b".")
    return host[::-1] + end if _HOST.fullmatch(host) else None


def _mailbox(name: bytes) -> bytes | None:
    local, _, host = name.rpartition(b"@")
    return _host(host, b"@" + local + _END) if _LOCAL_PART.fullmatch(local) else None


def _uri(name: bytes) -> bytes | None:
    parts = _URI.fullmatch(name)
    return _host(parts[1]) if parts and parts[1].strip(b".0123456789") else None


def _address(name: bytes) -> bytes | None:
    """Its family, and then its bits."""
    return bytes([len(name)]) + _bits(name) if len(name) in (4, 16) else None


def _hosts(base: bytes, end: bytes = _END) -> list[bytes]:
    """A base is one host or, with a leading period, all below it. An empty one is the whole tree."""
    host = base.lower().removesuffix(b".")
    if not _BASE.fullmatch(host):
        raise UnsupportedError(
            say("{base} is not a domain name", base=f"{base.decode(errors='replace')!r:.100}")
        )
    return [host[::-1] + (b"" if host[:1] in (b"", b".") else end)]


def _domains(base: bytes) -> list[bytes]:
    return _hosts(base) + _hosts(base, b".")


def _mailboxes(base: bytes) -> list[bytes]:
    local, _, host = base.rpartition(b"@")
    if not local:
        return _hosts(host, b"@")
    if not (mailbox := _mailbox(base)):
        raise UnsupportedError(
            say("{base} is not an e-mail address", base=f"{base.decode(errors='replace')!r:.100}")
        )
    return [mailbox]


def _addresses(base: bytes) -> list[bytes]:
    size = len(base) // 2
    mask = _bits(base[size:])
    if len(base) not in (8, 32) or b"01" in mask:
        raise UnsupportedError(say("its IP range is not an address and a CIDR mask"))
    return [bytes([size]) + _bits(base[:size])[: mask.count(b"1")]]


def _bits(octets: bytes) -> bytes:
    return f"{int.from_bytes(octets):0{8 * len(octets)}b}".encode()


_NAMES: dict[int, Callable[[bytes], bytes | None]] = {
    ext.EMAIL: _mailbox,
    ext.DNS: _host,
    ext.URI: _uri,
    ext.IP: _address,
}
_BASES: dict[int, Callable[[bytes], list[bytes]]] = {
    ext.EMAIL: _mailboxes,
    ext.DNS: _domains,
    ext.URI: _hosts,
    ext.IP: _addresses,
}
