"""The baseline profiles B-B, B-T, B-LT and B-LTA (STB 34.101.80, section 7)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime

from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.advanced import AdvancedReason
from gateway.report import Check
from gateway.signatures.advanced import Level
from gateway.signatures.facts import Attr, Facts
from gateway.signatures.levels import has_status
from gateway.signatures.profiles.subject import Subject, graded, names

_B, _T, _LT, _LTA = (f"STB 34.101.80, 7.{number}" for number in range(2, 6))
_REFERENCES = (
    Attr.CERTIFICATE_REFS,
    Attr.ATTRIBUTE_CERTIFICATE_REFS,
    Attr.SIG_AND_REFS_TIME_STAMP,
    Attr.REFS_ONLY_TIME_STAMP,
)
_VALUES = (
    Attr.CERTIFICATE_VALUES,
    Attr.ATTRIBUTE_CERTIFICATE_VALUES,
    Attr.REVOCATION_VALUES,
    Attr.ATTRIBUTE_REVOCATION_VALUES,
)
_REVOCATION_REFERENCES = (Attr.REVOCATION_REFS, Attr.ATTRIBUTE_REVOCATION_REFS)


def grade(subject: Subject, level: Level) -> Iterator[Check]:
    """A countersignature is held to B-B alone, since it is an attribute that the parent's stamps protect."""
    yield from _with_departures(_basic(subject), subject)
    if subject.is_countersignature:
        return
    if level.reaches(Level.T):
        yield _present(subject, Attr.SIGNATURE_TIME_STAMP, _T)
    if level.reaches(Level.LT):
        yield from _long_term(subject)
    else:
        yield from _discouraged(subject, level)
    if level.reaches(Level.LTA):
        yield _present(subject, Attr.ARCHIVE_TIME_STAMP, _LTA)


def _basic(subject: Subject) -> Iterator[Check]:
    facts = subject.facts
    required = [Attr.SIGNING_TIME, Attr.SIGNING_CERTIFICATE]
    if subject.is_cms:
        required += [Attr.MESSAGE_DIGEST] + ([] if subject.is_countersignature else [Attr.CONTENT_TYPE])
    for attribute in required:
        yield graded(
            attribute,
            _B,
            say("{attribute} is signed", attribute=attribute),
            [attribute not in facts.signed and _no(attribute)],
        )
    if not subject.is_cms:
        yield from _xml_basic(facts)


def _with_departures(checks: Iterable[Check], subject: Subject) -> Iterable[Check]:
    """Still one check for each name: a departure takes the place of one that passed, or joins its faults."""
    chapter = "9" if subject.is_cms else "10"
    named = {each.name: each for each in checks}
    for name, section, problem, standard in subject.facts.baseline_departures:
        check = graded(name, f"{standard}, {section}", "", [problem])
        if (earlier := named.get(check.name)) and earlier.is_problem:
            check = replace(earlier, message=earlier.message + "; " + problem + f" ({section})")
        named[check.name] = check
    if any(each.is_problem for each in named.values()):
        return named.values()
    return [
        *named.values(),
        graded("form", f"STB 34.101.80, {chapter}", say("it keeps its format's rules"), []),
    ]


def _xml_basic(facts: Facts) -> Iterator[Check]:
    formats = facts.count(Attr.DATA_OBJECT_FORMAT)
    fault = say(
        "it signs {contents} data objects, and has {formats} {data_object_format}, which describe "
        "{described} of them",
        contents=facts.contents,
        formats=formats,
        data_object_format=Attr.DATA_OBJECT_FORMAT,
        described=facts.described,
    )
    met = say("each data object has its format, and nothing else has")
    is_met = formats == facts.described == facts.contents
    yield graded(Attr.DATA_OBJECT_FORMAT, _B, met, [not is_met and fault])
    fault = say("the signer's certificate is not in KeyInfo")
    met = say("KeyInfo holds the signer's certificate")
    yield graded("KeyInfo", "STB 34.101.80, 10.9", met, [not facts.is_in_key_info and fault])


def _present(subject: Subject, attribute: Attr, clause: str) -> Check:
    return graded(
        attribute,
        clause,
        say("it has {attribute}", attribute=attribute),
        [not subject.facts.has(attribute) and _no(attribute)],
    )


def _no(attribute: Attr) -> str:
    return say("it has no {attribute}", attribute=attribute)


def _discouraged(subject: Subject, level: Level) -> Iterator[Check]:
    later = [*_REFERENCES, *_REVOCATION_REFERENCES, *_VALUES, Attr.TIME_STAMP_VALIDATION_DATA]
    later += [Attr.ARCHIVE_TIME_STAMP, Attr.RENEWED_DIGESTS]
    later += [Attr.SIGNATURE_TIME_STAMP] if level is Level.B else []
    if found := list(filter(subject.facts.has, later)):
        message = say("B-{level} advises against {found}", level=level, found=", ".join(found))
        yield Check.warning("profile.discouraged", AdvancedReason.PROFILE_DISCOURAGED, message, _B)


def _long_term(subject: Subject) -> Iterator[Check]:
    forbidden = _REFERENCES + (_VALUES if subject.is_cms else ())
    faults: list[str] = [
        say("it must not have {each}", each=each) for each in forbidden if subject.facts.has(each)
    ]
    yield graded("forbidden", _LT, say("it has none of the attributes that B-LT forbids"), faults)
    faults = [fault for use in subject.kept.uses(subject.found) for fault in _missing_data(subject, *use)]
    met = say("it carries the certificates and revocation data of the signer and the time stamps")
    yield graded("validation_data", _LT, met, dict.fromkeys(faults))


def _missing_data(subject: Subject, owner: Certificate | None, at: datetime) -> Iterator[str]:
    if owner is None or not (path := subject.path_of(owner)):
        yield say(
            "it carries no whole path for {value}",
            value=owner.subject.short if owner else say("an unknown certificate"),
        )
        return
    kept = subject.kept
    if absent := [each for each in path[:-1] if each not in kept.evidence.certificates]:
        yield say("it lacks the certificate of {absent}", absent=names(absent))
    elif unknown := [each for each in path[:-1] if not has_status(kept.evidence, each, path)]:
        yield say("it lacks revocation data for {unknown}", unknown=names(unknown))
    elif kept.paths.get(owner):
        yield from (say("from the file alone, {each}", each=each) for each in kept.shortfalls(owner, at))
