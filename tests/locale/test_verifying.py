"""What a verification or a refusal says reaches the reader in Russian, down to its innermost cause."""

import json
import re
from datetime import UTC, datetime

import pytest

import gateway
from gateway import AdvancedOptions, Place, Requirements, Verifier, load_signer, sign
from gateway.documents.reader import read_xml
from gateway.documents.text import read_json
from gateway.locale import translated
from tests.support.cades import world_in
from tests.support.command import eais
from tests.support.outside import SAMPLES
from tests.support.pdf import make_pdf
from tests.support.russian import assert_russian

SIGNED, FAULTS = SAMPLES / "signed", SAMPLES / "faults"
FAULTY = json.loads((FAULTS / "expected.json").read_text())
SENTENCES = ("message", "description", "uncovered")


def sentences_in(plain, is_sentence=False):
    if isinstance(plain, dict):
        return [each for key, value in plain.items() for each in sentences_in(value, key in SENTENCES)]
    if isinstance(plain, list):
        return [each for value in plain for each in sentences_in(value, is_sentence)]
    return [plain] if is_sentence else []


def assert_report_in_russian(report):
    assert_russian(sentences_in(translated(report.to_dict(), "ru")))


def refusal(action, *arguments, **options):
    with pytest.raises(gateway.GatewayError) as caught:
        action(*arguments, **options)
    return translated(caught.value, "ru")


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with world_in(tmp_path_factory.mktemp("world")) as shared:
        yield shared


@pytest.mark.parametrize("name", sorted(each.name for each in SIGNED.glob("*.xml")))
def test_signed_samples(name):
    pki, at = SIGNED / "pki", datetime(2027, 1, 1, tzinfo=UTC)
    anchored = {"trust": pki / "root.pem", "certs": pki / "ca.pem"}
    for options in ({}, anchored, anchored | {"crls": pki}, anchored | {"revocation": False}):
        assert_report_in_russian(Verifier(at=at, **options).verify((SIGNED / name).read_bytes()))


@pytest.mark.parametrize("name", FAULTY)
def test_faulty_samples(name):
    file, *words = FAULTY[name]["verify"].split()

    def given(flag):
        return [words[at + 1] for at, word in enumerate(words) if word == flag]

    def paths(flag):
        return [FAULTS / each for each in given(flag)]

    verifier = Verifier(
        trust=paths("--trust"),
        certs=paths("--certs"),
        crls=paths("--crl"),
        ocsp_responses=paths("--ocsp-response"),
        at=datetime.fromisoformat(*given("--at")),
    )
    report = verifier.verify(
        (FAULTS / file).read_bytes(),
        content=next(iter(paths("--content")), None),
        requirements=Requirements(profile=next(iter(given("--profile")), None)),
    )
    assert_report_in_russian(report)


@pytest.mark.parametrize("level", ["B", "LTA"])
@pytest.mark.parametrize("format", ["cades", "xades", "pades"])
def test_advanced_signatures_by_each_profile(world, format, level):
    document = make_pdf() if format == "pades" else b"<Cargo><Goods>tea</Goods></Cargo>"
    options = AdvancedOptions(commitments=("approval",), place=Place(country="RU"))
    signed = sign(document, world.signer, format=format, options=options, **world.at(level))
    for profile in (None, "B-B", "B-LTA", "sdeir-core", "sdeir-level1"):
        assert_report_in_russian(world.verify(signed, profile))
    assert_report_in_russian(Verifier().verify(signed))

    report = world.verify(signed)
    assert "место" in [translated(name, "ru") for name, _ in report.signatures[0].attributes]
    assert "place" in dict(translated(report.to_dict(), "ru")["signatures"][0]["attributes"])


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"plain words",
        b"PK\x03\x04",
        b"\x30\x82\x10\x00\x06",
        b"%PDF-1.7\n",
        b"<!DOCTYPE x><x/>",
        "<x>Чай</x>".encode("cp1251"),
        b'<?xml version="1.0" encoding="unheard"?><x/>',
        b"<x>" * 300,
        b"-----BEGIN CMS-----\nAAAA",
    ],
)
def test_unreadable_files(data):
    assert_russian([refusal(Verifier().verify, data).partition("PdfReadError")[0]])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"<x>\n<y></x>", "элемент y из строки 2 закрыт тегом элемента x, строка 2"),
        (b"<x><y>", "элемент y из строки 1 не закрыт"),
        (b"<x>R&D</x>", "&amp;"),
        (b"<x>R & D</x>", "&amp;"),
        (b"<x>1 < 2</x>", "&lt;"),
        (b"<x>&nbsp;</x>", "нет сущности &nbsp;"),
        (b"<x>\x01</x>", "недопустимый в XML символ"),
        (b"<x>&#1;</x>", "недопустимый в XML символ"),
        (b"<x/><x/>", "после конца корневого элемента"),
        (b"<x y=1/>", "значение в кавычках"),
        (b"<x y/>", "значение в кавычках"),
        (b'<x y="1><z/></x>', "закрывающей кавычки"),
        (b'<x y="1" y="2"/>', "атрибут y указан у элемента дважды"),
        (b'<x y="1"z="2"/>', "пропущен пробел"),
        (b"<x></x", "не закрыт знаком >"),
        (b"<p:x/>", "префикс пространства имён p"),
        (b"<x><!-- y</x>", "комментарий не закрыт"),
        (b"<x><![CDATA[y</x>", "CDATA не закрыт"),
        (b'<x><?xml version="1.0"?></x>', "только в самом начале"),
        (b'<?xml version="1.0"?>', "нет корневого элемента"),
    ],
)
def test_xml_that_is_not_well_formed(data, words):
    said = refusal(read_xml, data)
    assert words in said
    assert_russian([said])


@pytest.mark.parametrize(
    "data", [b"", b"{", b'{"x": 1,}', b"[01]", b'["x', b"[1] 2", b'{"x":1,"x":2}', b"\xff"]
)
def test_json_that_is_not_well_formed(data):
    said = refusal(read_json, data)
    assert_russian([said])
    assert not re.search("[A-Z][a-z]+ ", said)


def test_bad_keys(world, tmp_path):
    contents = [b"", b"words", b"PK\x03\x04", b"\x30\x03\x02\x01\x00", world.signer.certificate.der]
    files = [tmp_path / f"{number}.key" for number in range(len(contents))]
    for file, content in zip(files, contents, strict=True):
        file.write_bytes(content)
    keys = [*files, *contents[1:], tmp_path, tmp_path / "absent.pfx", "", ["no-such-command"]]
    assert_russian([refusal(load_signer, each) for each in keys])
    assert refusal(load_signer, tmp_path / "absent.pfx").endswith("нет такого файла или папки")


@pytest.mark.parametrize("format", ["eais", "xades"])
@pytest.mark.parametrize("xpath", ["/none", "none", "//text()", "1 +", "/p:x", "count(/*)", "f()", "/* ]"])
def test_the_errors_of_transforms(world, format, xpath):
    said = refusal(sign, b"<x>y</x>", world.signer, format=format, packaging="enveloped", xpath=xpath)
    assert_russian([said])


def test_algorithms_and_clauses_are_named_in_russian_except_in_json(tmp_path):
    command = ["verify", SIGNED / "enveloping-256.xml", "--lang", "ru", "-v"]
    printed = eais(*command, "--protocol", tmp_path / "p.html", status=3).stdout
    for text in (printed, (tmp_path / "p.html").read_text()):
        assert "ГОСТ Р 34.10-2012 (256)" in text
        assert "ЕАИС 10.2" in text
        assert not re.search("GOST|STB|EAIS ", text)
    report = json.loads(eais(*command, "--json", status=3).stdout)
    assert report["signatures"][0]["algorithm"] == "GOST R 34.10-2012 (256)"
