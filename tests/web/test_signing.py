import base64
import json
from datetime import UTC, datetime, timedelta

import pytest

from gateway.sandbox.starter import demo_declaration
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.mapping import xml_to_json
from tests.support.outside import SAMPLES, openssl
from tests.support.sandbox import declarant, signer_files
from tests.support.web import problem, serving

DEMO = "urn:eais-gateway:demo:declaration:1.0"


def signature_of(api, response, **files):
    assert response.status_code == 200, response.text
    report = api.post("/v1/verify", files={"document": response.content, **files}).json()
    assert report["verdict"] == "valid", report
    return report["signatures"][0]


def test_samples_get_their_verdicts(api):
    expected = json.loads((SAMPLES / "signed" / "expected.json").read_text())
    del expected["power-of-attorney.xml"]  # its verdict is for a gateway that has no authority
    for name, facts in expected.items():
        report = api.post("/v1/verify", content=(SAMPLES / "signed" / name).read_bytes()).json()
        assert report["verdict"] == facts["verdict"], name
        assert [each["intact"] for each in report["signatures"]] == facts["intact"], name


@pytest.mark.parametrize("format", ["eais", "cades", "xades"])
@pytest.mark.parametrize("level", ["B", "T"])
def test_each_format_and_level(api, format, level):
    signed = api.post("/v1/sign", params={"format": format, "level": level}, content=demo_declaration())
    signature = signature_of(api, signed)
    assert (signature["format"], len(signature["timestamps"])) == (format, int(level == "T"))
    assert signature["signer"]["name"] == "Test Declarant"


def test_a_part_is_signed(api):
    query = {"packaging": "enveloped", "xpath": "//d:Goods", "ns": f"d={DEMO}"}
    signature = signature_of(api, api.post("/v1/sign", params=query, content=demo_declaration()))
    assert signature["covered"][0]["path"] == "/DemoDeclaration/Goods"
    broken = api.post("/v1/sign", params={**query, "xpath": "//["}, content=demo_declaration())
    assert broken.status_code == 422


def test_one_of_several_signers_must_be_named(server):
    both = server.client(signers=("main", "other"))
    assert "main, other" in problem(both.post("/v1/sign", content=b"<a/>"), 422, "bad_parameter")
    assert (
        signature_of(both, both.post("/v1/sign?signer=other", content=b"<a/>"))["signer"]["name"]
        == "Other Declarant"
    )


def test_openssl_accepts_a_detached_signature_over_the_very_bytes(api, world, tmp_path):
    data = "<а>текст</а>\r\n".encode("cp1251")
    label = {"Content-Type": "text/xml; charset=windows-1251"}
    signed = api.post("/v1/sign?format=cades&packaging=detached", content=data, headers=label)
    (tmp_path / "data").write_bytes(data)
    check = ("cms", "-verify", "-binary", "-inform", "DER", "-noverify", "-content", tmp_path / "data")
    assert openssl(*check, input=signed.content).stdout == data
    signature_of(api, signed, content=data)
    assert (
        api.post("/v1/verify", files={"document": signed.content, "content": b""}).json()["verdict"]
        == "invalid"
    )


def test_two_steps_with_openssl_need_none_of_our_keys(server, world, tmp_path):
    api = server.client(signers=())
    key, cert = signer_files(declarant(world.ca, "Remote Declarant"), tmp_path)
    prepared = api.post(
        "/v1/sign/prepare", files={"document": demo_declaration(), "certificate": cert.read_bytes()}
    )
    octets, draft = (base64.b64decode(prepared.json()[each]) for each in ("octets", "draft"))
    cms = openssl(
        "cms", "-sign", "-binary", "-signer", cert, "-inkey", key, "-outform", "DER", input=octets
    ).stdout
    signature = signature_of(api, api.post("/v1/sign/complete?level=T", files={"draft": draft, "cms": cms}))
    assert (signature["signer"]["name"], len(signature["timestamps"])) == ("Remote Declarant", 1)
    changed = api.post("/v1/sign/complete", files={"draft": draft.replace(b"250.5", b"1.5"), "cms": cms})
    assert "changed" in problem(changed, 422, "refused")
    assert "draft and cms" in problem(api.post("/v1/sign/complete", content=draft), 422, "bad_parameter")


def test_json_is_validated_and_signed_as_xml(api):
    document = json.loads(xml_to_json(demo_declaration(), Catalogue()))
    assert api.post("/v1/validate", json=document).json()["valid"] is True
    assert b"<GrossWeight>250.5<" in api.post("/v1/sign", json=document).content
    document["CustomsCode"] = "1"
    assert api.post("/v1/validate", json=document).json()["problems"][0]["path"] == "$.CustomsCode"
    problem(api.post("/v1/sign", json=document), 422, "invalid_document")


def test_the_schema_is_checked_on_request(api):
    wrong = demo_declaration().replace(b"10000000", b"1")
    signature_of(api, api.post("/v1/sign", content=wrong))
    refused = api.post("/v1/sign?check_schema=true", content=wrong)
    problem(refused, 422, "invalid_document")
    assert [(each["line"], each["reason"]) for each in refused.json()["problems"]] == [(4, "bad_value")]


def test_the_servers_own_faults_are_not_blamed_on_the_client(site):
    past = datetime.now(UTC) - timedelta(days=2)
    site.table["signers"]["old"] = site.keys_of(
        declarant(site.ca, not_before=past, not_after=past + timedelta(days=1))
    )
    with serving(site.config(web={"workers": 0})) as server:
        problem(server.client(signers=["old"]).post("/v1/sign", content=b"<a/>"), 503, "unavailable")
        assert "expired" in server.log_path.read_text()
        assert "web.tsa" in problem(
            server.client().post("/v1/sign?level=T", content=b"<a/>"), 422, "bad_parameter"
        )


def test_a_signature_over_a_part_is_told_at_the_top(api):
    def judged(data):
        report = api.post("/v1/verify", content=data).json()
        return report["verdict"], report["partial"]

    assert judged((SAMPLES / "signed" / "enveloped-part-changed-outside.xml").read_bytes()) == ("valid", True)
    assert judged((SAMPLES / "signed" / "envelope-container.xml").read_bytes()) == ("valid", False)
    for format in ("eais", "xades"):
        for query, partial in ("", False), ("&xpath=/*/*[1]", True):
            signed = api.post(
                f"/v1/sign?format={format}&packaging=enveloped{query}", content=demo_declaration()
            )
            assert judged(signed.content) == ("valid", partial)


@pytest.mark.parametrize(
    ("query", "advice"),
    [("xpath=/*", "add packaging=enveloped"), ("mcd_id=1", "both mcd_id and inn_principal")],
)
def test_advice_names_parameters_and_not_flags(api, query, advice):
    assert problem(api.post(f"/v1/sign?{query}", content=b"<a/>"), 422, "bad_parameter").endswith(advice)
