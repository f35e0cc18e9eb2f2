"""Our PDFs before OpenSSL, Poppler and pyHanko's validator, and pyHanko's before us."""

import re
import shlex
import subprocess
from io import BytesIO

import pytest
from asn1crypto import core
from pyhanko.keys import load_cert_from_pemder
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.pdf_utils.writer import copy_into_new_writer
from pyhanko.sign import signers, timestamps, validation
from pyhanko.sign.fields import MDPPerm
from pyhanko_certvalidator import ValidationContext

from gateway import AdvancedOptions, VisibleStamp, load_signer
from gateway.errors import InputError, RejectedError, UnsupportedError, UsageError
from gateway.signatures.pades import fonts
from tests.support.cades import outcomes
from tests.support.outside import openssl, tool
from tests.support.pdf import FIELD, FORM, byte_ranges, make_pdf, page, revised, sign_pdf, text
from tests.support.sandbox import signer_files

STAMPED = AdvancedOptions(visible_stamp=VisibleStamp())


def poppler(name, data, folder, *options, after=()):
    (path := folder / "poppler.pdf").write_bytes(data)
    return subprocess.run([tool(name), *options, path, *after], capture_output=True, timeout=60).stdout


def parts(data, index):
    """The covered octets and the CMS, cut out without our reader."""
    start, resume, end = byte_ranges(data)[index]
    cms = core.load(bytes.fromhex(data[start + 1 : resume - 1].decode())).dump()
    return data[:start] + data[resume:end], cms


def by_pyhanko(world, folder, writer=None, **options):
    key, certificate = signer_files(world.signer, folder)
    signer = signers.SimpleSigner.load(key, certificate, ca_chain_files=[world.ca.ca_path])
    writer = writer or IncrementalPdfFileWriter(BytesIO(make_pdf(FORM)))
    return signers.sign_pdf(writer, signers.PdfSignatureMetadata("Theirs", **options), signer).getvalue()


def test_openssl_accepts_a_gost_signature_and_its_document_time_stamp(world, tmp_path):
    signed, covered = sign_pdf(world, "LTA"), tmp_path / "covered"
    trust = "-CAfile", world.ca.root_path
    octets, cms = parts(signed, 0)
    covered.write_bytes(octets)
    check = "cms", "-verify", "-cades", "-binary", "-inform", "DER", "-purpose", "any", "-content", covered
    assert openssl(*check, *trust, input=cms).stdout == octets
    assert (
        b"signingTime"
        not in openssl("asn1parse", "-inform", "DER", input=parts(sign_pdf(world), 0)[1]).stdout
    )
    octets, token = parts(signed, 1)
    covered.write_bytes(octets)
    (tmp_path / "token").write_bytes(token)
    check = "ts", "-verify", "-token_in", "-in", tmp_path / "token", "-data", covered
    assert b"Verification: OK" in openssl(*check, *trust, "-untrusted", world.ca.ca_path).stdout


def test_an_external_command_signs_a_pdf(rsa_world, tmp_path):
    key, certificate = signer_files(rsa_world.signer, tmp_path)
    command = tool("openssl"), "cms", "-sign", "-cades", "-binary", "-outform", "DER"
    line = shlex.join(map(str, (*command, "-signer", certificate, "-inkey", key)))
    signed = sign_pdf(rsa_world, "LT", signer=load_signer(f"command:{line}", cert=certificate))
    (signature,) = rsa_world.offline().verify(signed).signatures
    assert (signature.verdict, signature.level) == ("valid", "LT")


def test_pyhanko_validates_two_signatures_from_the_files_own_data(rsa_world):
    signed = sign_pdf(rsa_world, "LTA", sign_pdf(rsa_world, "LT", options=STAMPED), options=STAMPED)
    reader = PdfFileReader(BytesIO(signed))
    demands = {"trust_roots": [load_cert_from_pemder(rsa_world.ca.root_path)], "revocation_mode": "hard-fail"}
    context = validation.DocumentSecurityStore.read_dss(reader).as_validation_context(demands)
    found = [validation.validate_pdf_signature(each, context) for each in reader.embedded_regular_signatures]
    assert [(each.bottom_line, each.modification_level.name) for each in found] == [
        (True, "FORM_FILLING"),
        (True, "LTA_UPDATES"),
    ]
    (stamp,) = reader.embedded_timestamp_signatures
    assert validation.validate_pdf_timestamp(stamp, context).trusted


def test_pyhanko_reads_our_certification(rsa_world):
    signed = sign_pdf(rsa_world, options=AdvancedOptions(profile="sdeir-level1", commitments=("creation",)))
    (theirs,) = PdfFileReader(BytesIO(signed)).embedded_signatures
    context = ValidationContext([load_cert_from_pemder(rsa_world.ca.root_path)])
    status = validation.validate_pdf_signature(theirs, context)
    assert (status.bottom_line, theirs.docmdp_level) == (True, MDPPerm.FILL_FORMS)


def test_poppler_accepts_both_signatures(rsa_world, tmp_path):
    signed = sign_pdf(rsa_world, "T", sign_pdf(rsa_world), options=STAMPED)
    said = poppler("pdfsig", signed, tmp_path, "-nocert").decode()
    assert said.count("Signature is Valid") == said.count("ETSI.CAdES.detached") == 2
    assert said.count("- Total document signed") == 1


def test_a_signature_of_pyhanko_is_verified_and_kept_sound(rsa_world, tmp_path):
    theirs = by_pyhanko(rsa_world, tmp_path, reason="Согласовано")
    report = rsa_world.verify(sign_pdf(rsa_world, "LTA", theirs))
    assert (report.verdict, [each.location for each in report.signatures]) == (
        "valid",
        ["Theirs", "Signature1"],
    )
    assert dict(report.signatures[0].attributes)["reason"] == "Согласовано"


def test_a_document_that_allows_no_change_takes_only_validation_data(rsa_world, tmp_path):
    locked = by_pyhanko(rsa_world, tmp_path, certify=True, docmdp_permissions=MDPPerm.NO_CHANGES)
    assert rsa_world.verify(rsa_world.extend(locked, "LTA")).verdict == "valid"
    filled = rsa_world.verify(revised(locked, {6: FIELD % b"900"}))
    assert outcomes(filled.signatures[0], "failed") == {"pdf_change_forbidden"}
    with pytest.raises(RejectedError, match="forbade any change"):
        sign_pdf(rsa_world, data=locked)


def test_a_document_time_stamp_over_no_signature_is_still_verified(rsa_world):
    stamper = signers.PdfTimeStamper(timestamps.HTTPTimeStamper(rsa_world.tsa))
    stamped = stamper.timestamp_pdf(IncrementalPdfFileWriter(BytesIO(make_pdf())), "sha256").getvalue()

    def checks(data):
        return {each.name: each.status for each in rsa_world.verify(data).checks}

    assert checks(stamped) == {"signature": "failed", "timestamp": "passed"}
    assert checks(stamped.replace(b"100 roubles", b"900 roubles"))["timestamp"] == "failed"
    assert checks(sign_pdf(rsa_world, data=stamped)) == {"timestamp": "passed"}


def test_an_encrypted_pdf_is_verified_if_it_opens_without_a_password(rsa_world, tmp_path):
    def encrypted(password):
        writer = copy_into_new_writer(PdfFileReader(BytesIO(make_pdf())))
        writer.encrypt("owner", password)
        return by_pyhanko(rsa_world, tmp_path, writer)

    opens = encrypted("")
    assert rsa_world.verify(opens).verdict == "valid"
    with pytest.raises(InputError, match="is encrypted"):
        sign_pdf(rsa_world, data=opens)
    with pytest.raises(InputError, match="protected by a password"):
        rsa_world.verify(encrypted("secret"))


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_the_stamp_reads_in_russian_at_the_foot_of_the_page(world, tmp_path, turn):
    signer = world.ca.issue("Тестовый Подписант (100%)")
    signed = sign_pdf(
        world, data=make_pdf({3: page(b"/Rotate %d" % turn), 4: text(b"")}), signer=signer, options=STAMPED
    )
    foot = "-y", str((595 if turn % 180 else 842) - 90), "-x", "0", "-W", "260", "-H", "90"
    lines = poppler("pdftotext", signed, tmp_path, *foot, after="-").decode().strip().splitlines()
    summary = signer.certificate.summary
    assert [line for line in lines if line] == [
        "ДОКУМЕНТ ПОДПИСАН ЭЛЕКТРОННОЙ ПОДПИСЬЮ",
        f"Сертификат: {'0' * (len(summary.serial) % 2)}{summary.serial}",
        "Владелец: Тестовый Подписант (100%)",
        f"Действителен с {summary.not_before:%d.%m.%Y} по {summary.not_after:%d.%m.%Y}",
    ]


def test_the_stamps_text_fills_its_frame_and_stays_within_it(world, tmp_path):
    signed = sign_pdf(world, data=make_pdf({4: text(b"")}), options=STAMPED)
    (field,) = PdfFileReader(BytesIO(signed)).root["/AcroForm"]["/Fields"]
    ends = re.findall(rb'xMax="([0-9.]+)"', poppler("pdftotext", signed, tmp_path, "-bbox", after="-"))
    assert float(field.get_object()["/Rect"][2]) - max(map(float, ends)) == pytest.approx(6, abs=1)


def test_stamps_do_not_lie_over_each_other(world):
    signed = sign_pdf(world, data=sign_pdf(world, options=STAMPED), options=STAMPED)
    fields = PdfFileReader(BytesIO(signed)).root["/AcroForm"]["/Fields"]
    first, second = (each.get_object()["/Rect"] for each in fields)
    assert second[0] >= first[2] or second[1] >= first[3]


def test_a_stamp_that_cannot_be_drawn_says_why(world, tmp_path, monkeypatch):
    def stamp(signer=None, **choices):
        sign_pdf(world, signer=signer, options=AdvancedOptions(visible_stamp=VisibleStamp(**choices)))

    (font := tmp_path / "a.ttf").write_bytes(b"not a font")
    for choices, cause in (
        ({"page": 2}, "the last page is 1"),
        ({"position": (200, 10)}, "no room there on a page of 210 by 297 mm"),
        ({"font": font}, "not a TrueType"),
        ({"signer": world.ca.issue("署名者")}, "lacks the letter"),
    ):
        with pytest.raises(UsageError, match=cause):
            stamp(**choices)
    monkeypatch.setattr(fonts, "_FONT_FOLDERS", ())
    with pytest.raises(UnsupportedError, match="fonts-dejavu-core"):
        stamp()
