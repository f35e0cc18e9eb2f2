"""The few fields that routing needs, found by name in any version of any document."""

from dataclasses import dataclass

from lxml import etree

from gateway.customs.container import innermost, is_container, members
from gateway.documents.elements import field_text, local_name
from gateway.documents.reader import Element

ACCEPTED = "00.00000.00"
ENVELOPE_USED = "02.00000.99"
DECLARANTS = ("{*}Declarant", "{*}ESADout_CUDeclarant", "{*}ESADoutDeclarant", "{*}DeclarantDetails")


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What routes match on. The names are those of the journal's columns."""

    document_type: str | None = None
    document_id: str | None = None
    message_type: str | None = None
    customs_code: str | None = None
    principal: str | None = None
    result_code: str | None = None


def facts_of(document: Element) -> Facts:
    declarant = declarant_of(document)
    return Facts(
        document_type=local_name(document.tag),
        document_id=field_text(document.find("{*}DocumentID")),
        customs_code=_customs_code(document),
        principal=None if declarant is None else field_text(declarant.find(".//{*}INN")),
    )


def declarant_of(document: Element) -> Element | None:
    """lxml looks one match ahead. A declarant's own INN stops that short of all the goods."""
    return next(
        (each for each in document.iter(*DECLARANTS, "{*}INN") if local_name(each.tag) != "INN"), None
    )


def namespace_of(document: Element) -> str:
    return etree.QName(document).namespace or ""


def result_code(document: Element) -> str | None:
    """Of several codes, the first that is not a success."""
    codes = [code for each in document.iter("{*}ResultCode") if (code := field_text(each))]
    return next((code for code in codes if code != ACCEPTED), codes[0] if codes else None)


def _customs_code(document: Element) -> str | None:
    """A code below the top level is often that of an earlier document or of a transit office."""
    if is_container(document):
        return next(filter(None, (_customs_code(innermost(each)) for each in members(document))), None)
    for path in (
        "{*}CustomsCode",
        "{*}CustomsOffice/{*}Code",
        "{*}Customs/{*}Code",
        "{*}GTDNumber/{*}CustomsCode",
    ):
        if code := field_text(document.find(path)):
            return code
    return field_text(document.find("*/{*}ESADout_CUGoodsLocation/{*}CustomsOffice"))
