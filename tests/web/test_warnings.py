import pytest

from tests.support.declarations import CONSISTENT, edited, schematron
from tests.support.outside import corpus
from tests.support.pipeline import Site
from tests.support.web import csrf_of, serving

WRONG = edited(TotalGoodsNumber="3", INNSign=None, MCD_ID=None)
XML = {"Content-Type": "application/xml"}
OWN = """<pattern><rule context="*[local-name() = 'TotalGoodsNumber']">
    <report test=". = 3">&lt;b>three&lt;/b></report></rule></pattern>"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("warnings"))
    config = site.config(schemas=[corpus("album-5.23.0")], checks={"rules": schematron(site.folder, OWN)})
    with serving(config) as running:
        yield running


def test_validate_lists_warnings(api):
    def validate(data, **query):
        report = api.post("/v1/validate", content=data, headers=XML, params=query).json()
        return report["valid"], [each["reason"] for each in report["warnings"]]

    assert validate(CONSISTENT, strict=True) == (True, [])
    assert validate(WRONG) == (True, ["goods_count", "company_rule"])
    assert validate(WRONG, strict=True) == (False, ["goods_count", "company_rule"])


def test_sign_names_warnings_or_refuses(api):
    signed = api.post("/v1/sign?check_schema=true", content=WRONG, headers=XML)
    assert (signed.status_code, signed.headers["EAIS-Warnings"]) == (200, "goods_count, company_rule")
    refused = api.post("/v1/sign?strict=true", content=WRONG, headers=XML)
    assert (refused.status_code, refused.json()["problems"][0]["reason"]) == (422, "goods_count")


def test_the_console_shows_them_for_a_file_and_a_message(server, api):
    console = server.console()
    form = {"csrf": csrf_of(console.get("/console/check?lang=ru"))}
    checked = console.post("/console/check?lang=ru", data=form, files={"document": ("a.xml", WRONG)})
    id = api.post("/v1/messages", content=WRONG, headers=XML).json()["id"]
    assert api.get(f"/v1/messages/{id}?wait=30").json()["state"] == "delivered"
    for page in (checked, console.get(f"/console/messages/{id}?lang=ru")):
        assert "Число товаров не совпадает" in page.text
        assert "графа 5" in page.text
        assert "&lt;b&gt;three" in page.text
