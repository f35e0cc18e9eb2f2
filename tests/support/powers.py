"""EMCHD_1 documents, and a folder of them as their grantors would sign them."""

import uuid

from gateway.signing import sign
from tests.support.sandbox import COMPANY_INN, PERSON_INN

HEAD = "990000000115"
_NAME = '<СведФЛ><ФИО Фамилия="Тестовый" Имя="Участник"/></СведФЛ>'


def person(tag, inn, snils="000-000-001 01"):
    return f'<{tag} ИННФЛ="{inn}" СНИЛС="{snils}">{_NAME}</{tag}>'


def company(tag, inn=COMPANY_INN):
    own = f'<СвРосОрг НаимОрг="Тест" ИННЮЛ="{inn}" КПП="990001001"/>'
    head = f'<ЛицоБезДов ПолнЮЛ="1">{person("СвФЛ", HEAD)}</ЛицоБезДов>'
    return f'<{tag} ЕИОУК="0" ЕИОФЛ="1" ЕИОИП="0">{own}{head}</{tag}>'


def emchd(
    number,
    *,
    by=None,
    to=(PERSON_INN,),
    codes=("DECLARE",),
    term=("2024-01-10", "2094-12-31"),
    delegation=1,
    parent=None,
):
    """`by` is the grantor's element, and each of `to` a person's INN or an element."""
    dates = f'ДатаВыдДовер="{term[0]}" СрокДейст="{term[1]}"'
    facts, holder = ("СвПереДовер", "СвПолучПолн") if parent else ("СвДов", "СвУпПред")
    body = f"""<{facts} ВидДовер="1" ПрПередов="{delegation}" ВнНомДовер="1" НомДовер="{number}" {dates}>
        <СведСист>https://register.example/</СведСист></{facts}>"""
    if parent:
        first = f'<СвПервДовер ПрДовер="1" ФормДовер="1" {dates} НомДоверПерв="{parent}"/>'
        body = f'{first}{body}<СвПередПолн ТипПерПолн="3"><ПередПолн>{by}</ПередПолн></СвПередПолн>'
    else:
        body += f'<СвДоверит ТипДоверит="1"><Доверит>{by or company("РосОргДовер")}</Доверит></СвДоверит>'
    for each in to:
        party = person("СведФизЛ", each) if each.isdigit() else each
        body += f'<{holder} ТипПред="3"><Пред>{party}</Пред></{holder}>'
    grants = "".join(f'<МашПолн КодПолн="{each}" НаимПолн="Полномочие"></МашПолн>' for each in codes)
    body += f'<СвПолн ТипПолн="1" ПрСовмПолн="1">{grants or "<ТекстПолн>Всё</ТекстПолн>"}</СвПолн>'
    body = f'<Передов ПрНалПередов="0">{body}</Передов>' if parent else f"<Довер>{body}</Довер>"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<Доверенность xmlns="urn://x-artefacts/EMCHD_1" ВерсФорм="EMCHD_1" ПрЭлФорм="00000000" ИдФайл="{number}">
<Документ>{body}</Документ></Доверенность>"""


def put(folder, signer, edit=("", ""), **parts):
    """File a new power of attorney with its signature, and return its number."""
    number = str(uuid.uuid4())
    data = emchd(number, **parts).replace(*edit).encode()
    folder.mkdir(exist_ok=True)
    (folder / f"{number}.xml").write_bytes(data)
    (folder / f"{number}.xml.sig").write_bytes(sign(data, signer, format="cades", packaging="detached"))
    return number
