"""What holds for every command alike."""

import json
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest

from gateway.sandbox.examples import COMPANY_INN, MCD_ID
from gateway.sandbox.starter import demo_declaration
from tests.support.albums import write_tree, xsd
from tests.support.command import eais
from tests.support.outside import ROOT
from tests.support.sandbox import declarant, make_ca, services, signer_files, trust_arguments
from tests.support.surface import commands

KEY = "--key", "signer.key", "--cert", "signer.pem"


def test_every_subcommand_is_in_the_manual():
    manual = "".join(each.read_text() for each in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")))
    assert [path for path, command in commands() if not command.help or path not in manual] == []


def test_every_parameter_says_what_it_takes():
    parameters = [(path, each) for path, command in commands() for each in command.params]
    assert len(parameters) > 200
    for path, each in parameters:
        assert each.help, (path, each.name)
        assert "[" not in each.help, (path, each.name)  # Rich would take it for markup
        assert each.metavar or each.type.name in ("boolean", "choice"), (path, each.name)


def test_a_users_text_is_not_markup():
    assert "'[/bold]'" in eais("sign", "a.xml", "--key", "k", "--format", "[/bold]", status=2).stderr


def test_a_dash_is_the_standard_stream(tmp_path):
    example = eais("schemas", "example", "DemoDeclaration", "-o", "-", cwd=tmp_path).stdout
    converted = eais("convert", "-", "-o", "-", input=example, cwd=tmp_path).stdout
    assert json.loads(eais("validate", "-", "--json", input=converted).stdout)["valid"] is True
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("places", [["a.xml"], ["-"], ["d.xml", "-o", "./d.xml"], ["d.xml", "-o", "a.xml"]])
def test_prepare_writes_nothing_over_anything(tmp_path, places):
    (tmp_path / "a.xml").write_bytes(document := demo_declaration())
    _, cert = signer_files(declarant(make_ca(tmp_path)), tmp_path)
    refused = eais("prepare", "a.xml", "--cert", cert, "--draft", *places, cwd=tmp_path, status=2)
    assert "overwrite" in refused.stderr
    assert (tmp_path / "a.xml").read_bytes() == document


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["poa", "show", "power.xml", "--fetch"], "nothing to verify"),
        (["conformance", "kit", "--export-kit", "--no-revocation"], "runs nothing"),
        (["conformance", "kit", "--export-kit", "--schemas", "."], "runs nothing"),
        (["submit", "a.xml", "--config", "gateway.toml", "--key-spec", "exchange"], "drop it or those flags"),
        (["sign", "a.xml"], "--key"),
        (["sign", "a.xml", "--key", "k", "--trust", "."], "keeps no validation data"),
        (["sign", "a.xml", "--key", "k", "--format", "eais", "--fetch"], "keeps no validation data"),
        (["retry", "--wait", "nan"], "not a number of seconds"),
        (["watch", "--settle", "nan"], "not a number of seconds"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(tmp_path, arguments, complaint):
    assert complaint in eais(*arguments, cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize("command", ["sign", "countersign"])
def test_the_output_never_replaces_the_key(tmp_path, command):
    files = key, cert = signer_files(declarant(make_ca(tmp_path)), tmp_path)
    before = [each.read_bytes() for each in files]
    for each in files:
        arguments = "-", "--key", key, "--cert", cert, "-o", each.name
        assert "would overwrite" in eais(command, *arguments, input="<a/>", cwd=tmp_path, status=2).stderr
    assert [each.read_bytes() for each in files] == before


def test_the_options_of_a_signature_reach_it(tmp_path):
    ca = make_ca(tmp_path)
    key, cert = signer_files(declarant(ca, algorithm="rsa"), tmp_path)
    said = {
        "country": "RU",
        "locality": "Town",
        "address": "1 Street",
        "mime-type": "text/csv",
        "name": "a.csv",
    }
    options = [f"--{name}={value}" for name, value in said.items()]
    signed = tmp_path / "signed.p7s"
    shape = "--format", "cades", "--pss", "--digest", "sha384"
    eais("sign", "-", "--key", key, "--cert", cert, *shape, *options, "-o", signed, input="a,b")
    report = eais("verify", signed, *trust_arguments(ca)).stdout
    assert [each for each in (*said.values(), "PSS", "384") if each not in report] == []


@pytest.fixture
def ca(tmp_path, monkeypatch):
    """Its declarant's files are those of KEY, in the working folder."""
    monkeypatch.chdir(tmp_path)
    signer_files(declarant(ca := make_ca(tmp_path)), tmp_path)
    (tmp_path / "a.xml").write_text('<a xmlns="urn:a"><b>1</b></a>')
    return ca


def signature_of(name, ca, status=0):
    report = eais("verify", name, *trust_arguments(ca), "--json", status=status).stdout
    return json.loads(report)["signatures"][0]


@pytest.mark.parametrize(
    ("format", "kind"), [("cades", "content-time-stamp"), ("xades", "AllDataObjectsTimeStamp")]
)
def test_the_options_of_a_countersignature_reach_it(ca, format, kind):
    policy = "--policy", "2.999.5", "--policy-file", "a.xml", "--policy-uri", "https://example.test/policy"
    place = "--country", "RU", "--locality", "Town", "--address", "1 Street"
    with services(ca) as server:
        options = *KEY, *policy, *place, "--content-timestamp", "--tsa", server.tsa_url, "--level", "B"
        eais("sign", "a.xml", "--format", format, *options, "-o", "one")
        eais("countersign", "one", *options, "-o", "two")
    first = signature_of("two", ca)
    for each in (first, *first["countersignatures"]):
        said = dict(each["attributes"])
        assert (said["policy URI"], set(said["place"].split(", "))) == (policy[-1], set(place[1::2]))
        assert [stamp["kind"] for stamp in each["timestamps"]] == [kind]
    assert len(first["countersignatures"]) == 1


@pytest.mark.parametrize(
    ("options", "covered"),
    [
        (["--packaging", "enveloped", "--xpath", "//x:b", "--ns", "x=urn:a"], "only the element b"),
        (["--text"], "text"),
    ],
)
def test_sign_and_prepare_shape_a_signature_alike(ca, options, covered):
    options = *options, "--mcd-id", MCD_ID, "--inn-principal", COMPANY_INN
    eais("sign", "a.xml", *KEY, *options, "-o", "at-once")
    eais("prepare", "a.xml", *KEY[2:], *options, "--draft", "draft", "-o", "octets")
    eais("sign", "octets", *KEY, "--format", "cades", "--packaging", "detached", "-o", "cms")
    eais("complete", "draft", "--cms", "cms", "-o", "in-steps")
    for name in ("at-once", "in-steps"):
        found = signature_of(name, ca, status=None)
        assert found["intact"] and covered in found["covered"][0]["description"]
        assert found["power_of_attorney"] == {"mcd_id": MCD_ID, "inn_principal": COMPANY_INN}


@pytest.mark.parametrize(
    "command",
    [
        ["verify", "b.p7m"],
        ["cert", "verify", "signer.pem"],
        ["conformance", "cases"],
        ["sign", "a.xml", "--key", "signer.key", "--cert", "signer.pem", "--format", "cades"],
        ["countersign", "t.p7m", "--key", "signer.key", "--cert", "signer.pem"],
        ["extend", "t.p7m"],
    ],
    ids=lambda command: command[0],
)
def test_a_crl_is_downloaded_and_kept(tmp_path, ca, command):
    trust = "--trust", ca.root_path, "--certs", ca.ca_path
    with services(ca) as server:
        lists = [f"--crl-url={each}" for each in server.crl_urls]
        write_tree(tmp_path / "cases", {"expected.json": '{"b.p7m": {"verdict": "valid"}}'})
        eais("sign", "a.xml", *KEY, "--format", "cades", "-o", "b.p7m")
        eais("extend", "b.p7m", "--level", "T", "--tsa", server.tsa_url, "-o", "t.p7m")
        shutil.copy("b.p7m", "cases")
        gathers = command[0] in ("sign", "countersign", "extend")
        level = ("--level", "LT", "--tsa", server.tsa_url, "-o", "lt.p7m") if gathers else ()
        eais(*command, *trust, *level, status=3 if "verify" in command else 1)
        eais(*command, *trust, *level, *lists, "--cache-dir", "cache")
    eais("verify", "b.p7m", *trust, *lists, status=3)
    eais("verify", "b.p7m", *trust, *lists, "--cache-dir", "cache")


def test_verbose_adds_the_checks_that_passed(tmp_path, ca):
    write_tree(tmp_path / "cases", {"expected.json": '{"a.xml": {"verdict": "valid"}}'})
    eais("sign", "a.xml", *KEY, "-o", "cases/a.xml")
    for command in (["verify", "cases/a.xml"], ["conformance", "cases"]):
        brief, verbose = (eais(*command, *trust_arguments(ca), *more).stdout for more in ([], ["--verbose"]))
        assert set(brief.splitlines()) < set(verbose.splitlines())


def test_cert_verify_demands_an_extended_key_usage(ca):
    Path("stamper.der").write_bytes(ca.time_stamper().certificate.der)
    demand = *trust_arguments(ca), "--eku", "1.3.6.1.5.5.7.3.8"
    eais("cert", "verify", "stamper.der", *demand)
    assert "missing_extended_key_usage" in eais("cert", "verify", "signer.pem", *demand, status=1).stdout


def test_a_full_example_has_the_optional_fields(tmp_path):
    body = """<xs:element name="Memo"><xs:complexType><xs:sequence>
      <xs:element name="Remark" type="xs:string" minOccurs="0"/>
    </xs:sequence><xs:attribute name="DocumentModeID"/></xs:complexType></xs:element>"""
    command = "schemas", "example", "Memo", "--schemas", write_tree(tmp_path, {"a.xsd": xsd("urn:a", body)})
    assert ["Remark" in eais(*command, *more).stdout for more in ([], ["--full"])] == [False, True]


def test_the_version_is_the_distributions():
    assert eais("--version").stdout == f"eais-gateway {version('eais-gateway')}\n"
