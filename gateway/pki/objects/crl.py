"""A certificate revocation list, read once and indexed by serial number."""

import re
import threading
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from gateway import limits
from gateway.crypto import ber
from gateway.documents.files import size_text
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.cache import Cache
from gateway.pki.objects import extensions as ext
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.extensions import IMPLICIT, Extensions
from gateway.pki.objects.names import Name, NameKey
from gateway.pki.objects.signed import Signed
from gateway.pki.objects.statements import INVALIDITY_DATE, Cause, Revocation

_NUMBER, _REASON, _HOLD_INSTRUCTION, _DELTA = "2.5.29.20", "2.5.29.21", "2.5.29.23", "2.5.29.27"
_SCOPE, _CERTIFICATE_ISSUER, _EXPIRED_CERTS = "2.5.29.28", "2.5.29.29", "2.5.29.60"
_KNOWN = {_NUMBER, _DELTA, _SCOPE, _EXPIRED_CERTS, ext.AUTHORITY_KEY, ext.ISSUER_ALT_NAME, ext.FRESHEST_CRL}
_KNOWN_IN_ENTRY = {_REASON, _HOLD_INSTRUCTION, INVALIDITY_DATE, _CERTIFICATE_ISSUER}
# A critical flag, or the OID of certificateIssuer. Only an entry with either bears on other entries.
_NOTABLE = re.compile(rb"\x01\x01[^\x00][\x04\x24]|\x55\x1d\x1d")

_Index = dict[NameKey, dict[int, int | tuple[int, ...]]]
_read: Cache[tuple[int, bytes], "Crl"] = Cache(2 * limits.CRL_BYTES)


@dataclass(frozen=True, slots=True)
class Scope:
    """IssuingDistributionPoint."""

    names: frozenset[Hashable] | None
    only_users: bool
    only_cas: bool
    reasons: frozenset[int]
    indirect: bool
    only_attributes: bool

    @classmethod
    def read(cls, members: list[ber.Node], issuer: NameKey) -> "Scope":
        fields = ext.by_tag(members)
        flags = {tag - IMPLICIT for tag, field in fields.items() if any(field.content)}
        names = ext.point_names(fields[ber.CONTEXT], [issuer]) if ber.CONTEXT in fields else None
        reasons = ext.reason_flags(fields.get(IMPLICIT + 3))
        return cls(names, 1 in flags, 2 in flags, reasons, 4 in flags, 5 in flags)


class Crl:
    """Get one from `read_crl`. The entries are not touched until one is looked up."""

    def __init__(self, der: bytes) -> None:
        self.der = der
        outer = ber.parse(der, limits.RECORD_MEMBERS).members(3, 3)
        fields = outer[0].members(3, 7)
        fields = fields[1:] if fields[0].tag == ber.INTEGER else fields
        if len(fields) < 3:
            raise ber.BerError(say("fields are missing"))
        algorithm, issuer, this_update, *rest = fields
        self.signed = Signed(outer, algorithm)
        self.issuer, self.this_update = Name(issuer), this_update.time
        self.next_update = rest.pop(0).time if rest and rest[0].tag in ext.TIMES else None
        self._entries = rest.pop(0) if rest and rest[0].tag == ber.SEQUENCE else None
        if [field.tag for field in rest] not in ([], [ber.CONTEXT]):
            raise ber.BerError(say("it has fields that a CRL does not"))
        found = Extensions.among(rest, 0)
        self.unknown_critical = found.critical - _KNOWN
        self.authority_key = found.authority_key
        self.number = found.optional(_NUMBER, lambda node: node.integer)
        self.base_number = base.integer if (base := found.get(_DELTA)) else None
        self.keeps_expired_since = found.optional(_EXPIRED_CERTS, lambda node: node.time)
        self.scope = Scope.read(found.members(_SCOPE), self.issuer.key)
        self.delta_points = found.points(ext.FRESHEST_CRL, self.issuer.key)
        self._index: _Index | str | None = None
        self._lock = threading.Lock()

    def updates(self, base: "Crl") -> bool:
        """Whether this is a delta for that complete CRL (RFC 5280, 5.2.4)."""
        if self.base_number is None or self.number is None or base.number is None:
            return False
        same = (self.issuer.key, self.scope, self.authority_key) == (
            base.issuer.key,
            base.scope,
            base.authority_key,
        )
        return same and base.base_number is None and self.base_number <= base.number < self.number

    def entry_for(self, certificate: Certificate) -> Revocation | None:
        """Raises InputError if the entries cannot be relied on."""
        offsets = self._indexed().get(certificate.issuer.key, {}).get(certificate.serial, ())
        found = [_revocation(self._entry(at)) for at in ((offsets,) if isinstance(offsets, int) else offsets)]
        return min(
            found,
            key=lambda each: (each.cause is Cause.REMOVE_FROM_CRL, each.is_hold, each.effective),
            default=None,
        )

    def entries(self) -> Iterator[tuple[int, Revocation]]:
        """Each serial number with its entry, in the list's order. Raises InputError for a malformed one."""
        for entry in self._entries.each_apart() if self._entries else ():
            yield entry.members(2, 3)[0].integer, _revocation(entry)

    def _indexed(self) -> _Index:
        with self._lock:
            if self._index is None:
                try:
                    self._index = self._build_index(self._entries) if self._entries else {}
                except IndexError:
                    self._index = say("an entry is cut short")
                except InputError as error:
                    self._index = str(error)
        if isinstance(self._index, str):
            raise InputError(self._index)
        return self._index

    def _build_index(self, entries: ber.Node) -> _Index:
        """Maps a serial to the offset of its entry. Written out flat, as it runs half a million times."""
        data, from_bytes = self.der, int.from_bytes
        stop = entries.end - (2 if entries.raw[1] == 0x80 else 0)
        at = stop - len(entries.content)
        index: _Index = {}
        serials = index.setdefault(self.issuer.key, {})
        notable = -1
        while at < stop:
            length, size = data[at + 1], data[at + 3]
            if data[at] == ber.SEQUENCE and data[at + 2] == ber.INTEGER and size < length < 0x80:
                end, serial = at + 2 + length, from_bytes(data[at + 4 : at + 4 + size], signed=True)
            else:
                entry = ber.Node(data, at, stop, 0)
                end, serial = entry.end, entry.members(2, 3)[0].integer
            if notable < at:
                notable = match.start() if (match := _NOTABLE.search(data, at, stop)) else stop
            if notable < end and (issuers := self._issuers_from(at)):
                serials = index.setdefault(issuers[0], {})
            if (earlier := serials.setdefault(serial, at)) != at:
                serials[serial] = (earlier, at) if isinstance(earlier, int) else (*earlier[-15:], at)
            at = end
        if at != stop:
            raise ber.BerError(say("an entry is cut short"))
        return index

    def _issuers_from(self, at: int) -> tuple[NameKey, ...]:
        """Whose certificates this entry and the following ones list, if it says so (RFC 5280, 5.3.3)."""
        found = _extensions(self._entry(at))
        if unknown := found.critical - _KNOWN_IN_ENTRY:
            raise InputError(
                say("an entry has the unknown critical extension {unknown}", unknown=min(unknown))
            )
        issuers = ext.directory_names(found.members(_CERTIFICATE_ISSUER))
        if _CERTIFICATE_ISSUER in found.values and len(issuers) != 1:
            raise InputError(say("an entry does not name exactly one certificate issuer"))
        if issuers and issuers[0] != self.issuer.key and not self.scope.indirect:
            raise InputError(say("an entry names another issuer, though the CRL is not indirect"))
        return issuers

    def _entry(self, at: int) -> ber.Node:
        return ber.Node(self.der, at, len(self.der), 0)


def _extensions(entry: ber.Node) -> Extensions:
    fields = entry.members(2, 3)
    return Extensions(fields[2] if fields[2:] else None)


def _revocation(entry: ber.Node) -> Revocation:
    found = _extensions(entry)
    return Revocation.read(entry.children[1], found.optional(_REASON, lambda node: node), found)


def read_crl(der: bytes) -> Crl:
    """Raises InputError unless `der` is one CRL."""
    if len(der) > limits.CRL_BYTES:
        raise LimitError(say("a CRL is larger than the limit of {limit}", limit=size_text(limits.CRL_BYTES)))
    key = len(der), der[-64:]  # the end of its signature, as hashing megabytes costs more than reading them
    if (crl := _read.get(key)) is None or crl.der != der:
        crl = Crl(der)
        _read.put(key, crl, len(der) + 8 * limits.KIB)
    return crl
