"""The kit's signed messages. Their outcomes are stated here from the rules, never taken from our verifier."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from gateway.conformance.kit import faulty_signer as seals
from gateway.conformance.kit.faulty_signer import FaultySigner
from gateway.customs.envelope import wrap
from gateway.keys.signer import KeySigner
from gateway.sandbox.examples import COMPANY_INN, MCD_ID
from gateway.signatures.eais.profile import TRANSFORM
from transforms.markup import XPATH

POWER = MCD_ID, COMPANY_INN
_OTHER_INN, _OTHER_ID = "9900000017", "7c9e6679-7425-40de-944b-e07fc1f90ae7"
_GOODS, _CUSTOMS = ("250\\.5", "25.05"), ("10000000", "10000001")
_STEP = f'<Transform Algorithm="{TRANSFORM}"/>'
_XPATH_STEP = f'<Transform Algorithm="{XPATH}">.*?</Transform>'
_NO_EXPRESSION = f'<Transform Algorithm="{XPATH}"/>'
_STRAY = ("<SignedInfo>", '<SignedInfo Id="SignedInfo">')
_SIGNATURE_FIRST = ("(<Goods>.*</Goods>\\s*)(<Signature .*</Signature>)", r"\2\1")


@dataclass(frozen=True, slots=True)
class Message:
    """`expected` is its entry in the manifest."""

    name: str
    data: bytes
    expected: dict[str, Any]


def good(maker: FaultySigner, signers: Mapping[str, KeySigner]) -> Iterator[Message]:
    def case(name: str, why: str, data: bytes, signatures: int = 1) -> Message:
        expected = {"clause": "10.5", "why": why, "verdict": "valid", "intact": [True] * signatures}
        return Message(f"messages/good/{name}.xml", data, expected)

    sign, plain = maker.sign, maker.sign()
    yield case("enveloping-256", "GOST R 34.10-2012, 256 bits", plain)
    yield case("enveloping-512", "GOST R 34.10-2012, 512 bits", sign(signer=signers["declarant-512"]))
    yield case("enveloping-2001", "GOST R 34.10-2001", sign(signer=signers["declarant-2001"]))
    yield case("text", "Object holds text", replace(maker, document="Чай & кофе\n".encode()).sign("text"))
    yield case("time-stamped", "an RFC 3161 token in the CMS", sign(seal=seals.stamped_by(signers["tsa"])))
    yield case("enveloped", "the whole document", sign("enveloped"))
    cosigned = replace(maker, document=sign("enveloped")).sign("enveloped", signer=signers["declarant-512"])
    yield case("two-signers", "both signatures use the Id KeyInfo", cosigned, 2)
    yield case("part", "only the first Goods is signed", sign("part"))
    yield case("part-changed-outside", "the change is outside the signed part", sign("part", after=_CUSTOMS))
    yield case(
        "power-of-attorney", "the authority confirms it", sign(signer=signers["representative"], power=POWER)
    )
    yield case("transport-envelope", "the signature is in the Body", wrap(plain, ()))
    yield case(
        "blank-text", "blank text between elements is outside the digest", plain.replace(b"><", b">\n<")
    )
    resaved = plain.decode().replace("UTF-8", "windows-1251", 1).replace("\n", "\r\n").encode("cp1251")
    yield case("windows-1251", "saved again in windows-1251, with CR LF", resaved)


def broken(maker: FaultySigner, signers: Mapping[str, KeySigner]) -> Iterator[Message]:
    yield from _structure(maker)
    yield from _references(maker)
    yield from _digests(maker, signers)
    yield from _certificates(maker, signers)
    yield from _powers(maker, signers)
    yield from _values(maker, signers)


def _bad(clause: str, name: str, why: str, reason: str, data: bytes, **more: Any) -> Message:
    expected = {"clause": clause, "why": why, "verdict": "invalid", "reasons": [reason], **more}
    return Message(f"messages/broken/{clause}-{name}.xml", data, expected)


def _structure(maker: FaultySigner) -> Iterator[Message]:
    yield _bad("10.1.1", "unsigned", "there is no signature", "no_signature", maker.document, intact=[])
    moved = maker.sign("enveloped", after=_SIGNATURE_FIRST)
    yield _bad("10.1.1", "not-last", "the signature is not the last child", "signature_misplaced", moved)
    for clause, form in (("10.1.2", "enveloping"), ("10.1.3", "enveloped")):
        data = maker.sign(form, before=_STRAY)
        yield _bad(clause, f"schema-{form}", "SignedInfo has an attribute", "schema_violation", data)


def _references(maker: FaultySigner) -> Iterator[Message]:
    for clause, name, why, form, edit in (
        ("10.2.1", "key-info-uri", "the first URI is not KeyInfo's", "enveloping", ("#KeyInfo", "#Other")),
        ("10.2.2", "enveloped-uri", "the second URI is not empty", "enveloped", ('URI=""', 'URI="#Other"')),
        ("10.2.3", "object-uri", "the second URI is not Object's", "enveloping", ("#InputData", "#Other")),
    ):
        yield _bad(clause, name, why, "wrong_reference", maker.sign(form, before=edit))
    second_step = (f"({_XPATH_STEP}){_XPATH_STEP}", rf"\1{_STEP}")
    object_step = (f"(#InputData.*?){_STEP}", rf"\1{_NO_EXPRESSION}")
    for clause, name, why, form, edit in (
        (
            "10.2.4",
            "key-info-transform",
            "KeyInfo has another transform",
            "enveloping",
            (_STEP, _NO_EXPRESSION),
        ),
        ("10.2.5", "no-first-xpath", "no XPath drops the signatures", "enveloped", (_XPATH_STEP, "")),
        ("10.2.6", "no-second-xpath", "the second of three transforms is no XPath", "part", second_step),
        (
            "10.2.7",
            "last-transform",
            "the EAIS transform is missing",
            "enveloped",
            (f"(?<=</Transform>){_STEP}", ""),
        ),
        ("10.2.8", "object-transform", "Object has another transform", "enveloping", object_step),
    ):
        yield _bad(clause, name, why, "wrong_transform", maker.sign(form, before=edit))


def _digests(maker: FaultySigner, signers: Mapping[str, KeySigner]) -> Iterator[Message]:
    data = maker.sign(
        signer=signers["representative"], power=POWER, after=(f">{COMPANY_INN}<", f">{_OTHER_INN}<")
    )
    yield _bad(
        "10.3.1", "key-info", "INNPrincipal was changed", "key_info_digest_mismatch", data, intact=[False]
    )
    for clause, form in (("10.3.2", "enveloping"), ("10.3.3", "enveloped"), ("10.3.3", "part")):
        data = maker.sign(form, after=_GOODS)
        yield _bad(
            clause, f"content-{form}", "a weight was changed", "content_digest_mismatch", data, intact=[False]
        )
    data = maker.sign("part", before=("d:Goods<", "d:Nothing<"))
    yield _bad("10.3.3.2", "no-such-part", "the second XPath selects nothing", "part_not_found", data)


def _certificates(maker: FaultySigner, signers: Mapping[str, KeySigner]) -> Iterator[Message]:
    data = maker.sign(seal=seals.undated)
    yield _bad(
        "10.3.4.2",
        "no-time",
        "the CMS has no signing time",
        "signing_time_missing",
        data,
        verdict="indeterminate",
        intact=[True],
    )
    data = maker.sign(before=("(?<=<X509Certificate>)[^<]*", "AAAA"))
    yield _bad(
        "10.3.4.3", "no-certificate", "X509Certificate holds no certificate", "malformed_certificate", data
    )
    for clause, name, why, reason, verdict in (
        ("10.3.4.4", "expired", "it had expired by the signing time", "certificate_expired", "invalid"),
        ("10.3.4.4", "early", "it was not yet in force", "certificate_not_yet_valid", "invalid"),
        ("10.3.4.5", "untrusted", "its issuer is unknown", "no_path", "indeterminate"),
        ("10.3.4.6", "revoked", "it was revoked before the signing time", "revoked", "invalid"),
    ):
        data = maker.sign(signer=signers[name])
        yield _bad(clause, name, f"the certificate: {why}", reason, data, verdict=verdict, intact=[True])


def _powers(maker: FaultySigner, signers: Mapping[str, KeySigner]) -> Iterator[Message]:
    for name, why, reason, signer, power in (
        ("unknown", "is not in the register", "power_unknown", "representative", (_OTHER_ID, COMPANY_INN)),
        ("principal", "is another company's", "other_principal", "representative", (MCD_ID, _OTHER_INN)),
        ("representative", "was given to someone else", "other_representative", "stranger", POWER),
    ):
        data = maker.sign(signer=signers[signer], power=power)
        yield _bad("10.3.5", f"power-{name}", f"the power of attorney {why}", reason, data, intact=[True])


def _values(maker: FaultySigner, signers: Mapping[str, KeySigner]) -> Iterator[Message]:
    sign = maker.sign
    lifted = sign(seal=lambda _, signer, now: seals.cms(b"other octets", signer, now))
    other_key = sign(seal=seals.sealed_by(signers["stranger"]))
    other_method = sign(before=("gostr34102012-gostr34112012-256", "gostr34102012-gostr34112012-512"))
    for clause, name, why, reason, data in (
        (
            "10.4.1",
            "bare",
            "the value is a bare signature, not a CMS",
            "malformed_cms",
            sign(seal=seals.bare),
        ),
        ("10.4.2", "signed-info", "the CMS is over other octets", "message_digest_mismatch", lifted),
        ("10.4.3", "other-key", "the CMS signer is not that of KeyInfo", "signer_mismatch", other_key),
        ("10.4.4", "other-method", "SignatureMethod is not the key's", "algorithm_mismatch", other_method),
        (
            "10.4.5",
            "bad-value",
            "one bit of the signature is changed",
            "bad_signature_value",
            sign(seal=seals.damaged),
        ),
    ):
        yield _bad(clause, name, why, reason, data, intact=[False])
