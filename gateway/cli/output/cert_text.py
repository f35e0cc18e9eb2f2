"""A certificate or a CRL on a terminal."""

from collections.abc import Callable, Iterable, Iterator

from gateway.cli.exits import one_line
from gateway.pki.moments import time_text
from gateway.pki.objects.description import POLICY_NAMES, CrlDescription, Description, purpose_name


def description_lines(found: Description | CrlDescription) -> Iterator[str]:
    is_crl = isinstance(found, CrlDescription)
    yield ("CRL of " if is_crl else "") + one_line(found.name)
    fields = _crl_fields(found) if isinstance(found, CrlDescription) else _fields(found)
    yield from (f"  {label:<25} {one_line(text)}" for label, text in fields if text)


def _fields(found: Description) -> Iterator[tuple[str, str | None]]:
    yield "Subject", found.subject
    yield "Issuer", found.issuer
    yield "Serial number", found.serial
    yield "Valid", f"{time_text(found.not_before)} to {time_text(found.not_after)}"
    if period := found.private_key_usage_period:
        ends = (time_text(end) if end else "open" for end in (period.not_before, period.not_after))
        yield "Private key usage period", " to ".join(ends)
    yield "INN", found.inn
    yield "INNLE", found.innle
    yield "SNILS", found.snils
    yield "OGRN", found.ogrn
    yield "OGRNIP", found.ogrnip
    yield "Identification", found.identification_kind
    yield "Key", found.key_algorithm
    yield "Signed with", found.signature_algorithm
    yield "CA", None if found.is_ca is None else "yes" if found.is_ca else "no"
    yield "Key usage", ", ".join(found.key_usage or ())
    yield "Extended key usage", _named(found.extended_key_usages, purpose_name)
    yield "Policies", _named(found.policies, POLICY_NAMES.get)
    yield "Signing tool", found.signing_tool
    if tools := found.issuer_tools:
        yield "Issuer's signing tool", f"{tools.signing_tool}; {tools.signing_tool_certificate}"
        yield "Issuer's CA tool", f"{tools.ca_tool}; {tools.ca_tool_certificate}"
    yield from (("CRL", url) for url in found.crl_urls)
    yield from (("OCSP", url) for url in found.ocsp_urls)
    yield "Key identifier", found.key_identifier
    yield "Issuer's key identifier", found.authority_key_identifier
    yield "SHA-1 fingerprint", found.sha1
    yield "SHA-256 fingerprint", found.sha256
    yield "Problem", found.problem


def _crl_fields(found: CrlDescription) -> Iterator[tuple[str, str | None]]:
    yield "Issuer", found.issuer
    yield "Issuer's key identifier", found.authority_key_identifier
    yield "Signed with", found.signature_algorithm
    yield "This update", time_text(found.this_update)
    yield "Next update", time_text(found.next_update) if found.next_update else "not stated"
    yield "Number (hex)", found.number
    yield "Delta of number (hex)", found.base_number
    yield "Entries", str(len(found.revoked))
    for entry in found.revoked:
        yield "Revoked", f"{entry.serial}  {time_text(entry.date)}  {entry.reason or ''}".rstrip()


def _named(oids: Iterable[str], name_of: Callable[[str], str | None]) -> str:
    return ", ".join(f"{oid} ({name})" if (name := name_of(oid)) else oid for oid in oids)
