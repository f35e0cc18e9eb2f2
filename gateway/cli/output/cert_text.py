"""A certificate or a CRL on a terminal."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

from gateway.cli.exits import one_line
from gateway.cli.language import padded, shown
from gateway.locale import say, say_as, standard_name
from gateway.pki.moments import time_text
from gateway.pki.objects.description import POLICY_NAMES, CrlDescription, Description, purpose_name


def description_lines(found: Description | CrlDescription) -> Iterator[str]:
    is_crl = isinstance(found, CrlDescription)
    yield one_line(say("CRL of {name}", name=found.name) if is_crl else found.name)
    fields = _crl_fields(found) if isinstance(found, CrlDescription) else _fields(found)
    yield from (f"  {padded(label, 25)} {one_line(text)}" for label, text in fields if text)


def _fields(found: Description) -> Iterator[tuple[str, str | None]]:
    yield say_as("certificate", "Subject"), found.subject
    yield say_as("certificate", "Issuer"), found.issuer
    yield say_as("certificate", "Serial number"), found.serial
    yield say_as("certificate", "Valid"), _period(found.not_before, found.not_after)
    if period := found.private_key_usage_period:
        yield say_as("certificate", "Private key usage period"), _period(period.not_before, period.not_after)
    yield say_as("certificate", "INN"), found.inn
    yield say_as("certificate", "INNLE"), found.innle
    yield say_as("certificate", "SNILS"), found.snils
    yield say_as("certificate", "OGRN"), found.ogrn
    yield say_as("certificate", "OGRNIP"), found.ogrnip
    yield say_as("certificate", "Identification"), found.identification_kind
    yield say_as("certificate", "Key"), standard_name(found.key_algorithm)
    yield say_as("certificate", "Signed with"), standard_name(found.signature_algorithm)
    yield (
        say_as("certificate", "CA"),
        None if found.is_ca is None else say("yes") if found.is_ca else say("no"),
    )
    yield say_as("certificate", "Key usage"), ", ".join(found.key_usage or ())
    yield say_as("certificate", "Extended key usage"), _named(found.extended_key_usages, purpose_name)
    yield say_as("certificate", "Policies"), _named(found.policies, POLICY_NAMES.get)
    yield say_as("certificate", "Signing tool"), found.signing_tool
    if tools := found.issuer_tools:
        yield (
            say_as("certificate", "Issuer's signing tool"),
            f"{tools.signing_tool}; {tools.signing_tool_certificate}",
        )
        yield say_as("certificate", "Issuer's CA tool"), f"{tools.ca_tool}; {tools.ca_tool_certificate}"
    yield from ((say_as("certificate", "CRL"), url) for url in found.crl_urls)
    yield from (("OCSP", url) for url in found.ocsp_urls)
    yield say_as("certificate", "Key identifier"), found.key_identifier
    yield say_as("certificate", "Issuer's key identifier"), found.authority_key_identifier
    yield say_as("certificate", "SHA-1 fingerprint"), found.sha1
    yield say_as("certificate", "SHA-256 fingerprint"), found.sha256
    yield say_as("certificate", "Problem"), found.problem


def _crl_fields(found: CrlDescription) -> Iterator[tuple[str, str | None]]:
    yield say_as("certificate", "Issuer"), found.issuer
    yield say_as("certificate", "Issuer's key identifier"), found.authority_key_identifier
    yield say_as("certificate", "Signed with"), standard_name(found.signature_algorithm)
    yield say_as("certificate", "This update"), time_text(found.this_update)
    yield (
        say_as("certificate", "Next update"),
        time_text(found.next_update) if found.next_update else say_as("certificate", "not stated"),
    )
    yield say_as("certificate", "Number (hex)"), found.number
    yield say_as("certificate", "Delta of number (hex)"), found.base_number
    yield say_as("certificate", "Entries"), str(len(found.revoked))
    for entry in found.revoked:
        yield (
            say_as("certificate", "Revoked"),
            f"{entry.serial}  {time_text(entry.date)}  {shown(entry.reason or '')}".rstrip(),
        )


def _period(*ends: datetime | None) -> str:
    start, end = (time_text(each) if each else say_as("period", "open") for each in ends)
    return say_as("period", "{start} to {end}", start=start, end=end)


def _named(oids: Iterable[str], name_of: Callable[[str], str | None]) -> str:
    return ", ".join(f"{oid} ({shown(name)})" if (name := name_of(oid)) else oid for oid in oids)
