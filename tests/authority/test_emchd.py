import json
import re
from datetime import date
from pathlib import Path

import pytest
from lxml import etree

from gateway.authority import Identity
from gateway.authority.emchd import Grant, read_emchd
from gateway.authority.grantors import check_grantors
from gateway.errors import InputError
from gateway.report import verdict_of
from gateway.sandbox.powers import powers_in
from tests.support.command import eais
from tests.support.outside import SAMPLES, corpus, openssl
from tests.support.sandbox import (
    COMPANY_INN,
    PERSON_INN,
    PERSON_SNILS,
    make_ca,
    signer_files,
    trust_arguments,
)

SAMPLE = Path(__file__).with_name("emchd.xml")
TEXT = SAMPLE.read_text(encoding="utf-8")
HEAD, OTHER, OTHER_COMPANY = "990000000115", "990000000203", "9900000017"
PARENT = "11111111-2222-4333-8444-555555555555"


def element(name):
    return re.search(f"<{name}[ >].*</{name}>", TEXT, re.DOTALL)[0]


def person(tag, inn, more=""):
    name = '<СведФЛ><ФИО Фамилия="Тестовый" Имя="Участник"/></СведФЛ>'
    return f'<{tag} ИННФЛ="{inn}" СНИЛС="000-000-003-03"{more}>{name}</{tag}>'


COMPANY, ACTING = element("РосОргДовер"), element("ЛицоБезДов")
MANAGER = f'<СвЮЛЕИО НаимОрг="Управляющая" ИННЮЛ="{OTHER_COMPANY}" КПП="990001001"/>{person("СвФЛ", OTHER)}'
TWO_HEADS = TEXT.replace(ACTING, f'{ACTING}<ЛицоБезДов ПолнЮЛ="1">{person("СвФЛ", OTHER)}</ЛицоБезДов>')
NOTARY = """<СвНотУд МестоДовер="Москва" УплНотДейст="1">
<СвНотДейств Должность="Нотариус" РегНомНот="99/1-н/99">
<ФИОНотДейств Фамилия="Тестовый" Имя="Нотариус"/></СвНотДейств><ПодпРукопис><ХешPDFДок>0</ХешPDFДок>
<ПодпИзобр>0</ПодпИзобр><ХешПодп>0</ХешПодп><ДатаВремПодп>1700000000</ДатаВремПодп>
<ФИООтв Фамилия="Тестовый" Имя="Руководитель"/></ПодпРукопис></СвНотУд>"""
DELEGATION = f"""<Передов ПрНалПередов="0">
<СвПервДовер ПрДовер="1" ФормДовер="1" ДатаВыдДовер="2024-01-01" СрокДейст="2095-01-01"
 НомДоверПерв="{PARENT}">
<СвДоверПерв ТипДоверит="1"><ДоверитПерв>
<РосОргДовер НаимОрг="Импортёр" ИННЮЛ="{COMPANY_INN}" КПП="990001001"/>
</ДоверитПерв></СвДоверПерв></СвПервДовер>{element("СвДов").replace("СвДов", "СвПереДовер")}
<СвПередПолн ТипПерПолн="3"><ПередПолн>{person("ФЛПерПолн", OTHER)}</ПередПолн></СвПередПолн>
{element("СвУпПред").replace("СвУпПред", "СвПолучПолн")}{element("СвПолн")}</Передов>"""
FORMS = {
    "company": TEXT,
    "two heads": TWO_HEADS,
    "joint heads": TWO_HEADS.replace('ПолнЮЛ="1"', 'ПолнЮЛ="2"'),
    "managed": TEXT.replace(element("СвФЛ"), f"<СВЮЛ>{MANAGER}</СВЮЛ>"),
    "person": TEXT.replace(COMPANY, person("ФЛДовер", OTHER)),
    "entrepreneur": TEXT.replace(COMPANY, person("ИПДовер", OTHER, ' ОГРНИП="399000000000001"')),
    "foreign": TEXT.replace(
        COMPANY, f'<ИнОргДовер><СвИнОрг НаимИО="Test Ltd"/>{person("СвРукОП", OTHER)}</ИнОргДовер>'
    ),
    "two principals": TEXT.replace(
        "</СвДоверит>",
        f'</СвДоверит><СвДоверит ТипДоверит="4"><Доверит>{person("ФЛДовер", OTHER)}</Доверит></СвДоверит>',
    ),
    "notarized": TEXT.replace("</СвПолн>", f"</СвПолн>{NOTARY}"),
    "delegated": TEXT.replace(element("Довер"), DELEGATION),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_samples_follow_the_official_schema(form):
    schema = etree.XMLSchema(file=str(corpus("emchd/ON_EMCHD_1_928_00_01_01_01.xsd")))
    assert schema.validate(etree.fromstring(FORMS[form].encode())), schema.error_log


@pytest.mark.parametrize("encoding", ["UTF-8", "windows-1251", "UTF-16"])
def test_reading(encoding):
    document = read_emchd(TEXT.replace("UTF-8", encoding).encode(encoding))
    assert (document.issued, document.expires) == (date(2024, 1, 10), date(2094, 12, 31))
    assert document.term[0].isoformat() == "2024-01-10T00:00:00+03:00"
    (principal,), (representative,) = document.principals, document.representatives
    assert (principal.name, principal.identity) == ("ООО «Тестовый импортёр»", Identity(innle=COMPANY_INN))
    assert [head.identity for head in principal.agents] == [Identity(inn=HEAD, snils="00000000202")]
    assert representative.identity == Identity(inn=PERSON_INN, snils=PERSON_SNILS)
    assert document.powers[1] == Grant(
        "SANDBOX_PAY", "Распоряжаться авансовыми платежами", ("Сумма: до 100000 рублей",)
    )
    assert (document.jointly, document.may_delegate, document.notarized) == (False, False, False)


def test_a_delegated_power_is_still_the_first_principals():
    document = read_emchd(FORMS["delegated"].encode())
    assert (document.parent_id, document.grantors[0].identity.inn) == (PARENT, OTHER)
    assert [(each.inn_principal, each.representative.inn) for each in powers_in(document)] == [
        (COMPANY_INN, PERSON_INN)
    ]


def test_the_stub_refuses_what_it_could_only_confirm_wrongly():
    joint = TEXT.replace(element("СвУпПред"), element("СвУпПред") * 2).replace('СовмПолн="1"', 'СовмПолн="2"')
    for text, message in ((joint, "only together"), (FORMS["foreign"], "no principal's INN")):
        with pytest.raises(InputError, match=message):
            powers_in(read_emchd(text.encode()))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x-artefacts/EMCHD_1", "other", "not an EMCHD_1"),
        ("2094-12-31", "31.12.2094", "СрокДейст is '31.12.2094'"),
        ("2094-12-31", "2094-02-30", "not a date"),
        (' НомДовер="7c9e', ' НомДовер="', "not a UUID"),
        (' СрокДейст="2094-12-31"', "", "lacks the attribute СрокДейст"),
        (element("СвУпПред"), "", "names nobody"),
        (element("СвПолн"), element("СвПолн") * 2, "one СвПолн, not 2"),
    ],
    ids=range(7),
)
def test_a_damaged_document_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        read_emchd(TEXT.replace(old, new).encode())


def by(inn, innle=None):
    return Identity(inn=inn, innle=innle)


@pytest.mark.parametrize(
    ("form", "signers", "verdict"),
    [
        ("company", [by(HEAD, COMPANY_INN)], "valid"),
        ("company", [by(HEAD)], "indeterminate"),
        ("company", [by(HEAD, OTHER_COMPANY)], "indeterminate"),
        ("company", [by(HEAD), by(OTHER, COMPANY_INN)], "indeterminate"),
        ("company", [by(OTHER, COMPANY_INN)], "invalid"),
        ("company", [by(None, COMPANY_INN)], "invalid"),
        ("company", [by(PERSON_INN)], "invalid"),
        ("company", [Identity()], "invalid"),
        ("company", [], "invalid"),
        ("two heads", [by(OTHER, COMPANY_INN)], "valid"),
        ("joint heads", [by(OTHER, COMPANY_INN)], "invalid"),
        ("joint heads", [by(OTHER, COMPANY_INN), by(HEAD, COMPANY_INN)], "valid"),
        ("managed", [by(OTHER, COMPANY_INN)], "valid"),
        ("managed", [by(OTHER, OTHER_COMPANY)], "indeterminate"),
        ("person", [by(OTHER)], "valid"),
        ("person", [Identity(inn=OTHER, snils=PERSON_SNILS)], "invalid"),
        ("entrepreneur", [by(OTHER)], "valid"),
        ("foreign", [by(OTHER)], "indeterminate"),
        ("two principals", [by(OTHER)], "invalid"),
        ("two principals", [by(OTHER), by(HEAD, COMPANY_INN)], "valid"),
        ("notarized", [by(OTHER)], "indeterminate"),
        ("delegated", [by(OTHER)], "indeterminate"),
        ("delegated", [by(HEAD, COMPANY_INN)], "invalid"),
    ],
)
def test_who_has_to_sign(form, signers, verdict):
    assert verdict_of(check_grantors(read_emchd(FORMS[form].encode()), signers)) == verdict


def test_show(tmp_path):
    path = tmp_path / "power.xml"
    path.write_text(TEXT.replace("Подавать", "&#10;Signature: VALID&#x9b;"), encoding="utf-8")
    lines = eais("poa", "show", path, "--at", "2100-01-01").stdout.splitlines()
    assert "term           2024-01-10 to 2094-12-31 (ended)" in lines
    assert lines[-1].startswith("Signature: not checked")
    assert not any(line.startswith("Signature: VALID") or "\x9b" in line for line in lines)
    plain = json.loads(eais("poa", "show", SAMPLE, "--json").stdout)
    assert (plain["expires"], plain["verification"]) == ("2094-12-31", None)
    assert "--signature" in eais("poa", "show", SAMPLE, "--trust", tmp_path, status=2).stderr
    xml = SAMPLES / "signed" / "power-of-attorney.xml"
    assert "is a CMS" in eais("poa", "show", SAMPLE, "--signature", xml, status=2).stderr


@pytest.mark.parametrize(
    ("inn", "signed_text", "options", "verdict", "reason"),
    [
        (HEAD, TEXT, [], "valid", None),
        (HEAD, TEXT, ["-nodetach"], "valid", None),
        (OTHER, TEXT, [], "invalid", "not_signed_by_grantor"),
        (HEAD, TEXT.replace("2094", "2025"), [], "invalid", "not_signed_by_grantor"),
        (HEAD, "something else", ["-nodetach"], "invalid", "not_signed_by_grantor"),
    ],
    ids=["head", "attached", "stranger", "changed", "other-content"],
)
def test_verifying_what_openssl_signed(tmp_path, inn, signed_text, options, verdict, reason):
    ca, signature = make_ca(tmp_path), tmp_path / "power.sig"
    key, certificate = signer_files(ca.issue("Test Head", inn=inn, innle=COMPANY_INN), tmp_path)
    command = "cms", "-sign", "-cades", "-binary", "-inkey", key, "-signer", certificate, "-outform", "DER"
    openssl(*command, *options, "-out", signature, input=signed_text.encode())
    arguments = "poa", "show", SAMPLE, "--signature", signature, "--json", *trust_arguments(ca)
    report = json.loads(eais(*arguments, status=int(verdict != "valid")).stdout)["verification"]
    assert (report["verdict"], report["checks"][-1]["reason"]) == (verdict, reason)
