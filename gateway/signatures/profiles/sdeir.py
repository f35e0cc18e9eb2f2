"""UN/CEFACT Recommendation 37, annex A.4: requirements T1 to T18, at Core and at Level 1."""

from collections.abc import Iterable, Iterator

from gateway import limits
from gateway.locale import say
from gateway.reasons.advanced import AdvancedReason
from gateway.report import Check
from gateway.signatures.advanced import COMMITMENTS, Profile
from gateway.signatures.examination import is_listed
from gateway.signatures.facts import Attr, Facts
from gateway.signatures.profiles.subject import Subject, graded, names

_NAMED = {
    Attr.CONTENT_TYPE,
    Attr.MESSAGE_DIGEST,
    Attr.CONTENT_HINTS,
    Attr.MIME_TYPE,
    Attr.DATA_OBJECT_FORMAT,
    Attr.SIGNING_CERTIFICATE,
    Attr.SIGNING_TIME,
    Attr.SIGNER_LOCATION,
    Attr.POLICY,
    Attr.SIGNER_ATTRIBUTES,
    Attr.COMMITMENT,
}


def grade(subject: Subject, profile: Profile) -> Iterator[Check]:
    """T1 to T3 concern the content, so a countersignature has none of them."""
    strict = profile is Profile.SDEIR_LEVEL_1
    if not subject.is_countersignature:
        yield from _content(subject.facts)
    yield from _countersignatures(subject)
    yield _at_most_one(7, subject.facts, Attr.SIGNATURE_TIME_STAMP, say("time stamp"))
    yield from _certificates(subject, strict)
    yield from _properties(subject.facts, strict)
    if (departures := subject.facts.sdeir_departures) is not None:
        faults = [departures.get(Profile.SDEIR_CORE), strict and departures.get(Profile.SDEIR_LEVEL_1)]
        form, annex = ("P-SDEIR", "B.5") if subject.found.report.format == "pades" else ("C-SDEIR", "B.4")
        yield graded(form, f"Recommendation 37, {annex}", say("it has the form of {form}", form=form), faults)


def _content(facts: Facts) -> Iterator[Check]:
    untyped = not facts.mime_types and say("the content's type is not signed")
    faults = [
        facts.contents != 1 and say("it signs {contents} contents, not one", contents=facts.contents),
        not facts.is_attached and say("the content is not in the file"),
        untyped,
    ]
    yield _graded(1, say("the file holds one content, with its type"), faults)
    yield _on_software(
        2, say("the file has a signature; this program takes {limit} in a file", limit=limits.SIGNATURES)
    )
    faults = [not facts.is_whole and say("part of the content is not signed"), untyped]
    yield _graded(3, say("it covers the whole content and its type"), faults)


def _countersignatures(subject: Subject) -> Iterator[Check]:
    counters = subject.found.countersignatures
    yield _on_software(
        4, say("it has {count} countersignatures, and this program checks them all", count=len(counters))
    )
    faults = [
        say("countersignature {number} also signs something else", number=number)
        for number, counter in enumerate(counters, 1)
        if counter.facts and counter.facts.contents
    ]
    if any(each.lower() == Attr.COUNTERSIGNATURE.lower() for each in subject.facts.signed):
        faults.append(say("a countersignature is a signed attribute"))
    yield _graded(5, say("any countersignature of it is unsigned, and signs it alone"), faults)
    yield _on_software(
        6, say("this program takes countersignatures nested {limit} deep", limit=limits.SIGNATURE_NESTING)
    )


def _certificates(subject: Subject, strict: bool) -> Iterator[Check]:
    own, carried = subject.found.certificate, subject.kept.evidence.certificates
    yield _graded(
        8,
        say("the file holds the signer's certificate"),
        [own not in carried and say("it is not in the file")],
    )
    listed = subject.found.certificate_references
    unbound = not (own and is_listed(own, listed)) and say("no signed reference names the certificate")
    yield _graded(9, say("a signed reference names the signer's certificate"), [unbound])
    if not strict:
        yield _permits(10, say("the certifiers' certificates may be in the file or not"))
        yield _permits(11, say("references to the certifiers may be signed or not"))
        return
    path = subject.path_of(own) if own else None
    broken = not path and say("the certificates in the file lead to no root")
    absent = [each for each in (path or ())[1:] if each not in carried]
    faults = [
        broken,
        bool(absent) and say("the file lacks the certificate of {absent}", absent=names(absent)),
    ]
    yield _graded(10, say("the file holds the certificates of all certifiers"), faults)
    unnamed = [each for each in (path or ())[1:] if not is_listed(each, listed)]
    faults = [broken, bool(unnamed) and say("no signed reference names {unnamed}", unnamed=names(unnamed))]
    yield _graded(11, say("signed references name all certifiers"), faults)


def _properties(facts: Facts, strict: bool) -> Iterator[Check]:
    if strict and Attr.SIGNING_TIME not in facts.signed:
        yield _graded(12, "", [say("it has no signed signing time")])
    else:
        yield _at_most_one(12, facts, Attr.SIGNING_TIME, say("signing time"))
    yield _at_most_one(13, facts, Attr.SIGNER_LOCATION, "place")
    yield _at_most_one(14, facts, Attr.POLICY, "policy")
    yield _permits(15, say("roles may be signed or not"))
    foreign = [each for each in facts.commitments if strict and each not in COMMITMENTS]
    faults = [
        facts.count(Attr.COMMITMENT) > 1 and say("it has more than one commitment"),
        bool(foreign) and say("the commitment {foreign} is not one of the six", foreign=", ".join(foreign)),
    ]
    yield _graded(
        16,
        say("it has at most one commitment, of the six kinds")
        if strict
        else say("it has at most one commitment"),
        faults,
    )
    if strict:
        others = [
            say("{each} must not be signed", each=each)
            for each in dict.fromkeys(facts.signed)
            if each not in _NAMED
        ]
        yield _graded(17, say("it has no other signed attribute"), others)
    else:
        yield _permits(17, say("other attributes may be signed"))
    yield _permits(18, say("other unsigned attributes may be there"))


def _at_most_one(number: int, facts: Facts, attribute: Attr, what: str) -> Check:
    count = facts.count(attribute)
    met = say("it has one {what}", what=what) if count else say("it has no {what}", what=what)
    return _graded(
        number, met, [count > 1 and say("it has {count} of {attribute}", count=count, attribute=attribute)]
    )


def _graded(number: int, met: str, faults: Iterable[str | bool | None]) -> Check:
    return graded(f"T{number}", f"Recommendation 37, T{number}", met, faults)


def _on_software(number: int, remark: str) -> Check:
    return _not_judged(number, say("a demand on software, which a file cannot show: {remark}", remark=remark))


def _permits(number: int, remark: str) -> Check:
    return _not_judged(number, say("a permission, which no file can break: {remark}", remark=remark))


def _not_judged(number: int, message: str) -> Check:
    clause = f"Recommendation 37, T{number}"
    return Check.skipped(f"profile.T{number}", AdvancedReason.NOT_JUDGED_FROM_FILE, message, clause)
