"""The Ministry's XML list of accredited CAs. Its own signature is not checked, so it lends no trust."""

import logging
import re
from dataclasses import dataclass
from typing import Self

from gateway import limits
from gateway.documents.elements import field_text, local_name
from gateway.documents.encoding import to_utf8
from gateway.documents.reader import Element, looks_like_xml, read_xml
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.objects.armor import unarmor
from gateway.pki.objects.certificate import Certificate, read_certificate

_ROOT = "АккредитованныеУдостоверяющиеЦентры"
_START = re.compile(rf"<(\w+:)?{_ROOT}[\s/>]".encode())
_HEAD_BYTES = 16 * limits.KIB
_log = logging.getLogger(__name__)


def _path(names: str) -> str:
    return "/".join("{*}" + name for name in names.split("/"))


_KEYS = _path(
    "УдостоверяющийЦентр/ПрограммноАппаратныеКомплексы/ПрограммноАппаратныйКомплекс/КлючиУполномоченныхЛиц/Ключ"
)
_CERTIFICATES = _path("Сертификаты/ДанныеСертификата/Данные")
_ADDRESSES = _path("АдресаСписковОтзыва/Адрес")


@dataclass(frozen=True, slots=True)
class Intermediate:
    """A certificate that may complete a path, and where the list says that its key's CRLs are."""

    certificate: Certificate
    crl_urls: tuple[str, ...] = ()

    @classmethod
    def read(cls, der: bytes) -> Self:
        return cls(read_certificate(der))


def is_accredited_list(data: bytes) -> bool:
    """By its beginning alone, so that a damaged list is still known for one."""
    if data.startswith((b"0", b"-")):  # DER and PEM, which come by the thousand
        return False
    try:
        return looks_like_xml(data) and bool(_START.search(to_utf8(data), 0, _HEAD_BYTES))
    except InputError:
        return False


def read_accredited_list(data: bytes, name: str) -> list[Intermediate]:
    """Nobody but the Ministry can mend an entry, so one that cannot be read is logged and passed over."""
    found: list[Intermediate] = []
    for holder, urls in _entries(data, name):
        try:
            found.append(
                Intermediate(read_certificate(unarmor((field_text(holder) or "").encode())[0][1]), urls)
            )
        except InputError as error:
            _log.warning(
                "%(file)s: the certificate on line %(line)s is passed over: %(cause)s",
                {"file": name, "line": holder.sourceline, "cause": error},
            )
    if not found:
        raise InputError(say("{name} is a list of accredited CAs without a readable certificate", name=name))
    return found


def _entries(data: bytes, name: str) -> list[tuple[Element, tuple[str, ...]]]:
    try:
        root = read_xml(data)
    except InputError as error:
        raise type(error)(
            say("{name} is not a readable list of accredited CAs: {error}", name=name, error=error)
        ) from error
    entries: list[tuple[Element, tuple[str, ...]]] = []
    for key in root.iterfind(_KEYS) if local_name(root.tag) == _ROOT else ():
        urls = tuple(filter(None, map(field_text, key.iterfind(_ADDRESSES))))
        entries += ((holder, urls) for holder in key.iterfind(_CERTIFICATES))
        if len(entries) > limits.ACCREDITED_CERTIFICATES:
            raise LimitError(
                say(
                    "{name} has more certificates than the limit of {limit}",
                    name=name,
                    limit=limits.ACCREDITED_CERTIFICATES,
                )
            )
    return entries
