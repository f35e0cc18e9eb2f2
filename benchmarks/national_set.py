"""A stand-in for the certificates and CRLs of Russia's accredited CAs, in their number and shape.

500 organisations hold 2,400 certificates of 2 KB under 1,000 names, all from one root. Most of the 1,500 CRLs
are short and a few have tens of thousands of entries: 100 MB in all. Outside the signer's path the keys and
signatures are random octets, which cost the same to read.
"""

import base64
import random
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gateway.crypto import ber, der
from gateway.crypto.identifiers import write_scheme
from gateway.pki.objects import extensions as ext
from gateway.pki.objects import names
from gateway.pki.objects.armor import armor
from gateway.sandbox import x509
from gateway.sandbox.ca import SandboxCa

CERTIFICATES, CRLS, ORGANISATIONS = 2400, 1500, 500
_NOW = datetime.now(UTC)
_TO_KEY = "УдостоверяющийЦентр/ПрограммноАппаратныеКомплексы/ПрограммноАппаратныйКомплекс"
_TO_KEY += "/КлючиУполномоченныхЛиц/Ключ"


def write_national_set(ca: SandboxCa, folder: Path) -> None:
    """certs/ (half of it PEM), crls/, and the same certificates as bundle.pem and accredited.xml."""
    chance = random.Random(1)
    subjects = [
        _subject(number % ORGANISATIONS, number // ORGANISATIONS % 2) for number in range(CERTIFICATES)
    ]
    certificates = [ca.issuing.certificate.der, *(_certificate(ca, each, chance) for each in subjects[1:])]
    crls = [each.read_bytes() for each in ca.crl_paths]
    crls += (_crl(ca, each, chance) for each in subjects[2:CRLS])
    for name in ("certs", "crls"):
        (folder / name).mkdir()
    for number, each in enumerate(certificates):
        content = armor("CERTIFICATE", each) if number % 2 else each
        (folder / "certs" / f"{chance.randbytes(20).hex()}.cer").write_bytes(content)
    for each in crls:
        (folder / "crls" / f"{chance.randbytes(20).hex()}.crl").write_bytes(each)
    (folder / "bundle.pem").write_bytes(b"".join(armor("CERTIFICATE", each) for each in certificates))
    keys = "".join(_listed(number, each) for number, each in enumerate(certificates))
    (folder / "accredited.xml").write_text(_nested("АккредитованныеУдостоверяющиеЦентры", keys), "utf-8")


def _subject(number: int, generation: int) -> bytes:
    company = f"Общество с ограниченной ответственностью «Образец № {number}»"
    return x509.write_name(
        {
            names.EMAIL_ADDRESS: f"ca@sample-{number}.example",
            names.OGRN: f"{number:013}",
            names.INNLE if generation else names.INN: f"{number:010}" if generation else f"{number:012}",
            x509.COUNTRY: "RU",
            "2.5.4.8": f"{number % 80:02} Примерная область",
            "2.5.4.7": f"г. Примерск-{number % 120}",
            "2.5.4.9": f"улица Образцовая, дом {number}, строение 1",
            x509.UNIT: "Удостоверяющий центр",
            names.ORGANIZATION: company,
            names.COMMON_NAME: f"УЦ ООО «Образец № {number}»" + " (ГОСТ 2012)" * generation,
        }
    )


def _certificate(ca: SandboxCa, subject: bytes, chance: random.Random) -> bytes:
    root, start = ca.root.certificate, _NOW - timedelta(seconds=chance.randrange(300_000_000))
    period = (f"{start + timedelta(days=days):%Y%m%d%H%M%SZ}".encode() for days in (0, 1095))
    authority = der.value(0x80, root.key_identifier), der.tagged(1, der.tagged(4, _subject(0, 0)))
    tool = f"Средство электронной подписи «Образец» (версия {chance.randrange(40)})"
    extensions = (
        x509.extension(ext.AUTHORITY_KEY, der.sequence(*authority, der.value(0x82, root.serial_der[2:]))),
        x509.extension("2.5.29.14", der.octets(chance.randbytes(20))),
        *x509.usages(("key_cert_sign", "crl_sign"), policies=["1.2.643.100.113.1", ext.ANY_POLICY]),
        x509.ca_constraints(0),
        x509.extension(ext.KEY_USAGE_PERIOD, der.sequence(*map(der.value, (0x80, 0x81), period))),
        x509.extension("1.3.6.1.4.1.311.21.1", der.integer(chance.randrange(12))),
        x509.extension(ext.SUBJECT_SIGN_TOOL, der.value(ber.UTF8_STRING, tool.encode())),
        x509.signing_tools()[1],
        *x509.addresses("http://root.example", "root"),
    )
    return _signed(
        ca,
        chance,
        der.tagged(0, der.integer(2)),
        der.integer(chance.getrandbits(80)),
        write_scheme(ca.root.key.public_key.scheme),
        root.subject.der,
        der.sequence(der.time(start), der.time(start + timedelta(days=5475))),
        subject,
        root.spki[:-64] + chance.randbytes(64),
        der.tagged(3, der.sequence(*extensions)),
    )


def _crl(ca: SandboxCa, issuer: bytes, chance: random.Random) -> bytes:
    issued = _NOW - timedelta(seconds=chance.randrange(80_000))
    reason = der.sequence(x509.extension("2.5.29.21", der.value(ext.ENUMERATED, b"\4")))
    entry = der.sequence(der.integer(x509.new_serial()), der.time(issued), reason)
    extensions = (
        x509.extension(ext.AUTHORITY_KEY, der.sequence(der.value(0x80, chance.randbytes(20)))),
        x509.extension("1.3.6.1.4.1.311.21.1", der.integer(chance.randrange(12))),
        x509.extension("2.5.29.20", der.integer(chance.randrange(9000))),
        x509.extension("1.3.6.1.4.1.311.21.4", der.time(issued + timedelta(days=1))),
    )
    return _signed(
        ca,
        chance,
        der.integer(1),
        write_scheme(ca.root.key.public_key.scheme),
        issuer,
        der.time(issued),
        der.time(issued + timedelta(days=7)),
        der.sequence(entry * min(1 + int(chance.lognormvariate(5, 2.2)), 100_000)),
        der.tagged(0, der.sequence(*extensions)),
    )


def _signed(ca: SandboxCa, chance: random.Random, *fields: bytes) -> bytes:
    scheme = write_scheme(ca.root.key.public_key.scheme)
    return der.sequence(der.sequence(*fields), scheme, der.bits(chance.randbytes(64)))


def _listed(number: int, certificate: bytes) -> str:
    address = _nested("АдресаСписковОтзыва/Адрес", f"http://sample.example/{number}.crl")
    data = _nested("Сертификаты/ДанныеСертификата/Данные", base64.b64encode(certificate).decode())
    return _nested(_TO_KEY, address + data)


def _nested(path: str, inner: str) -> str:
    for name in reversed(path.split("/")):
        inner = f"<{name}>{inner}</{name}>"
    return inner
