"""The keys of a route."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from gateway.customs.identifiers import INN
from gateway.locale import say
from gateway.pki.objects.names import plain_inn
from gateway.settings.fields import CustomsCode, Inn, Line, Oid, Section, Several, Url, Uuid, shaped

SignerId = Annotated[
    str,
    shaped(INN.pattern + "|[0-9a-fA-F]{64}", say("an INN, or the SHA-256 of a certificate in hex")),
    AfterValidator(plain_inn),
]
_ENVELOPE = ("envelope", "message_type", "customs_code", "procedure", "acknowledge")
_POWER = ("mcd_id", "inn_principal", "pick_power")
_XML = (*_ENVELOPE, *_POWER, "packaging", "powers", "power_of_attorney", "strict")
_FOREIGN = {"eais": ("visible_stamp",), "cades": (*_XML, "accept_partial", "visible_stamp"), "pades": _XML}
_OUTBOUND = (*_ENVELOPE, *_POWER, "signer", "packaging", "tsa", "visible_stamp")


def _all_or_some(given: object) -> bool | tuple[str, ...]:
    if isinstance(given, bool):
        return given
    if isinstance(given, list | tuple) and all(isinstance(each, str) for each in given):
        return tuple(given)
    raise ValueError(say("must be true, false or a list of the codes of rules"))


class Match(Section):
    """Every key that is set must fit. A key fits if any of its patterns does; `*` and `?` are wild."""

    document_type: Several[Line] | None = None
    message_type: Several[Line] | None = None
    customs_code: Several[Line] | None = None
    principal: Several[Annotated[Line, AfterValidator(plain_inn)]] | None = None
    file_name: Several[Line] | None = None
    client: Several[Line] | None = None


class Route(Section):
    name: Line
    direction: Literal["outbound", "inbound"] = "outbound"
    match: Match = Match()
    destination: Line

    signer: Line | None = None
    format: Literal["eais", "cades", "pades"] = "eais"
    packaging: Literal["enveloping", "enveloped"] = "enveloping"
    tsa: Url | None = Field(default=None, repr=False)
    visible_stamp: bool = False
    mcd_id: Uuid | None = None
    inn_principal: Inn | None = None
    pick_power: bool | None = None
    envelope: bool = True
    message_type: Line | None = None
    customs_code: CustomsCode | None = None
    procedure: bool = False
    acknowledge: bool = False

    powers: Several[Line] = ()
    power_of_attorney: bool = False
    policies: Several[Oid] = ()
    extended_key_usages: Several[Oid] = ()
    accept_partial: bool = False
    signed_by: Several[SignerId] | None = None
    strict: Annotated[bool | tuple[str, ...], PlainValidator(_all_or_some)] = False

    @model_validator(mode="after")
    def _keys_belong_together(self) -> Self:
        if self.direction == "inbound":
            self._forbid(_OUTBOUND, say("an inbound route"))
            if self.match.file_name is not None:
                raise ValueError(
                    say("match.file_name has no place in an inbound route, as nobody signs a name")
                )
            return self
        self._forbid(("signed_by",), say("an outbound route"))
        if not self.signer:
            raise ValueError(say("signer is missing, and an outbound route needs one"))
        if bool(self.mcd_id) != bool(self.inn_principal) and (self.mcd_id or self.pick_power is False):
            raise ValueError(say("mcd_id and inn_principal go together"))
        if self.mcd_id and self.pick_power:
            raise ValueError(say("pick_power does not go with mcd_id"))
        if (self.procedure or self.acknowledge) and not self.envelope:
            raise ValueError(say("procedure and acknowledge need the envelope, so envelope cannot be false"))
        self._forbid(_FOREIGN[self.format], say('a route with format = "{format}"', format=self.format))
        if self.format != "eais" and not self.match.file_name:
            raise ValueError(
                say('format = "{format}" needs match.file_name, such as "*.pdf"', format=self.format)
            )
        return self

    def _forbid(self, keys: tuple[str, ...], where: str) -> None:
        if strays := [key for key in keys if key in self.model_fields_set]:
            raise ValueError(say("{strays} has no place in {where}", strays=strays[0], where=where))
