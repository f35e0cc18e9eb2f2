"""Reading a machine-readable power of attorney in the unified format EMCHD_1."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time

from gateway import limits
from gateway.authority.model import Identity
from gateway.authority.rules import plain_snils
from gateway.customs.fields import MOSCOW
from gateway.customs.identifiers import UUID
from gateway.documents.elements import local_name
from gateway.documents.files import size_text
from gateway.documents.reader import Element, read_xml
from gateway.errors import InputError, LimitError
from gateway.locale import joined, say
from gateway.report.plain import PRIVATE

NAMESPACE = "urn://x-artefacts/EMCHD_1"
_NS = {None: NAMESPACE}
_DATE = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(Z|[+-][0-9]{2}:[0-9]{2})?")


@dataclass(frozen=True, slots=True)
class Party:
    name: str
    identity: Identity
    agents: tuple["Party", ...] = ()
    """Who, by the document's own word, acts for this party: its heads, a managing company, a guardian."""
    jointly: bool = False
    """The agents act only together."""


@dataclass(frozen=True, slots=True)
class Grant:
    code: str
    title: str
    restrictions: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Emchd:
    mcd_id: str
    issued: date
    expires: date
    """The last day in force."""
    term: tuple[datetime, datetime] = field(metadata=PRIVATE)
    principals: tuple[Party, ...]
    delegators: tuple[Party, ...]
    """Empty, unless the principals' representatives hand their powers on with this document."""
    parent_id: str | None
    representatives: tuple[Party, ...]
    jointly: bool
    """The representatives act only together."""
    powers: tuple[Grant, ...]
    powers_text: str | None
    may_delegate: bool
    notarized: bool
    may_delegate_again: bool = False
    """Those who get the powers by sub-delegation may hand them on in turn."""
    lost_on_delegation: bool = False

    @property
    def grantors(self) -> tuple[Party, ...]:
        """Who has to sign the document."""
        return self.delegators or self.principals

    @property
    def number(self) -> str:
        """In the one spelling by which numbers are compared."""
        return self.mcd_id.lower()

    @property
    def parent_number(self) -> str:
        return (self.parent_id or "").strip().lower()


def read_emchd(data: bytes) -> Emchd:
    """Raises InputError if a part that is read here is missing. It is not a validation against the XSD."""
    if len(data) > limits.POWER_BYTES:
        raise LimitError(
            say(
                "the power of attorney is larger than the limit of {limit}",
                limit=size_text(limits.POWER_BYTES),
            )
        )
    root = read_xml(data)
    if root.tag != f"{{{NAMESPACE}}}Доверенность":
        raise InputError(
            say("not an EMCHD_1 power of attorney: the root element is {tag}", tag=f"{root.tag!s:.200}")
        )
    body = _one(_one(root, "Документ"), "Довер", "Передов")
    delegated = local_name(body.tag) == "Передов"
    facts, powers = _one(body, "СвПереДовер" if delegated else "СвДов"), _one(body, "СвПолн")
    mcd_id = _attribute(facts, "НомДовер")
    if not UUID.fullmatch(mcd_id):
        raise InputError(say("line {line}: НомДовер is not a UUID", line=facts.sourceline))
    first = _one(body, "СвПервДовер") if delegated else None
    # An irrevocable power has a second flag for sub-delegation, and the stricter of the two holds.
    is_barred = any(each.get("ПрПерБезДов") != "2" for each in _children(facts, "Безотзыв"))
    delegation = "1" if is_barred else _attribute(facts, "ПрПередов")
    start = max(_readings(facts, "ДатаВыдДовер", time.min))
    end = min(_readings(facts, "СрокДейст", time.max))
    return Emchd(
        mcd_id=mcd_id,
        issued=start.date(),
        expires=end.date(),
        term=(start, end),
        principals=_parties(body, "СвДоверит/Доверит")
        if first is None
        else _parties(first, "СвДоверПерв/ДоверитПерв", needed=False),
        delegators=_parties(body, "СвПередПолн/ПередПолн") if delegated else (),
        parent_id=None if first is None else _parent_id(body, first),
        representatives=_parties(body, "СвПолучПолн/Пред" if delegated else "СвУпПред/Пред"),
        jointly=_attribute(powers, "ПрСовмПолн") != "1",
        powers=tuple(map(_grant, powers.iterfind("МашПолн", _NS))),
        powers_text=_text(powers.find("ТекстПолн", _NS)) or None,
        may_delegate=delegation in ("2", "3"),
        may_delegate_again=delegation == "3",
        lost_on_delegation=powers.get("ПрУтрПолн", "1").strip() != "1",
        notarized=body.find("СвНотУд", _NS) is not None,
    )


def _parent_id(body: Element, first: Element) -> str | None:
    previous = body.find("СвПередов", _NS)
    return first.get("НомДоверПерв") if previous is None else previous.get("НомДоверN")


def _parties(parent: Element, path: str, needed: bool = True) -> tuple[Party, ...]:
    found = tuple(_party(each) for each in parent.iterfind(f"{path}/*", _NS))
    if needed and not found:
        raise InputError(
            say(
                "line {line}: {tag} names nobody in {path}",
                line=parent.sourceline,
                tag=local_name(parent.tag),
                path=path,
            )
        )
    return found


def _party(element: Element) -> Party:
    """The schema's dozen kinds of party are a person, a company, or a company with those who head it."""
    acting = list(_children(element, "ЛицоБезДов", "СвЗакПредРук"))
    heads = [
        *_children(element, "СвРукОП", "СвРукФил", "СвФЛ"),
        *(h for each in acting for h in _children(each, "*")),
    ]
    agents, jointly = tuple(map(_party, heads)), any(each.get("ПолнЮЛ", "1") != "1" for each in acting)
    if element.find("СведФЛ", _NS) is not None:
        full_name = _one(_one(element, "СведФЛ"), "ФИО")
        name = " ".join(filter(None, map(full_name.get, ("Фамилия", "Имя", "Отчество"))))
        snils = plain_snils(element.get("СНИЛС", "")) or None
        return Party(name, Identity(inn=_number(element, "ИННФЛ"), snils=snils), agents, jointly)
    company = next(_children(element, "СвРосОрг", "СвИнОрг", "СвФил", "СвЮЛЕИО"), element)
    name = company.get("НаимИО") or _attribute(company, "НаимОрг")
    return Party(name, Identity(innle=_number(company, "ИННЮЛ")), agents, jointly)


def _grant(element: Element) -> Grant:
    restrictions = tuple(
        f"{_attribute(each, 'НаимОгр')}: {_text(_one(each, 'КодЗначОгр', 'ТексЗначОгр'))}"
        for each in element.iterfind("ОгрСвПолн", _NS)
    )
    return Grant(_attribute(element, "КодПолн"), _attribute(element, "НаимПолн"), restrictions)


def _children(parent: Element, *names: str) -> Iterator[Element]:
    return parent.iterchildren(*(f"{{{NAMESPACE}}}{name}" for name in names))


def _one(parent: Element, *names: str) -> Element:
    """A second one is refused, since another reader might believe that one."""
    found = list(_children(parent, *names))
    if len(found) != 1:
        wanted = joined(say(" or "), names)
        raise InputError(
            say(
                "line {line}: {tag} must hold one {wanted}, not {count}",
                line=parent.sourceline,
                tag=local_name(parent.tag),
                wanted=wanted,
                count=len(found),
            )
        )
    return found[0]


def _text(element: Element | None) -> str:
    return "" if element is None else "".join(element.itertext()).strip()


def _number(element: Element, name: str) -> str | None:
    return element.get(name, "").strip() or None


def _attribute(element: Element, name: str) -> str:
    if not (value := element.get(name, "").strip()):
        raise InputError(
            say(
                "line {line}: {tag} lacks the attribute {name}",
                line=element.sourceline,
                tag=local_name(element.tag),
                name=name,
            )
        )
    return value


def _readings(element: Element, name: str, clock: time) -> tuple[datetime, datetime]:
    """That time of a date in Moscow, and in the zone that the date may state."""
    text = _attribute(element, name)
    try:
        day, zone = match.groups("") if (match := _DATE.fullmatch(text)) else ("", "")
        stated = datetime.fromisoformat(f"{day}T{clock}{zone}")
    except ValueError as error:
        raise InputError(
            say(
                "line {line}: {name} is {text}, not a date YYYY-MM-DD",
                line=element.sourceline,
                name=name,
                text=repr(text[:40]),
            )
        ) from error
    return stated.replace(tzinfo=MOSCOW), stated.replace(tzinfo=stated.tzinfo or MOSCOW)
