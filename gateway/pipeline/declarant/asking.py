"""Who asks, and the checks that every request shares."""

from dataclasses import dataclass, field

from gateway.customs.building import OFFICIAL, Builder
from gateway.customs.container import innermost
from gateway.customs.envelope import to_bytes, unwrap
from gateway.customs.facts import namespace_of
from gateway.customs.replies import binary_document
from gateway.documents.reader import read_xml
from gateway.errors import InputError, RejectedError
from gateway.locale import joined, say
from gateway.schema.json.mapping import read_document
from gateway.schema.problems import InvalidDocumentError
from gateway.schema.validation import validate
from gateway.settings.routes import Route


class SignerNotAllowedError(RejectedError):
    """The route signs with a key that the asker may not use."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Asker:
    client: str | None = None
    """None is the operator, who may act for every client."""
    signers: tuple[str, ...] | None = None
    """The only signers that it may use. None allows all."""
    name: str = say("the operator")
    """For the history."""

    def require_signer(self, route: Route) -> None:
        if self.signers is not None and route.signer not in self.signers:
            raise SignerNotAllowedError(say("the route signs with a key that the client may not use"))


OPERATOR = Asker()


@dataclass(frozen=True, slots=True)
class File:
    name: str
    data: bytes = field(repr=False)


def enclosed(builder: Builder, owner_id: str, file: File) -> bytes:
    """A customs document as it is, and any other file as a FreeBinaryDoc."""
    name = file.name.replace("\\", "/").rpartition("/")[2]
    try:
        document = unwrap(read_document(file.data, builder.catalogue)).payload
    except InputError as error:
        if name.lower().endswith(".xml"):
            raise InputError(joined(": ", [name, error])) from error
    else:
        namespace = namespace_of(innermost(document))
        if namespace in builder.catalogue or namespace.startswith(OFFICIAL):
            return to_bytes(document)
    return binary_document(builder, owner_id, name, file.data)


def require_valid(builder: Builder, document: bytes) -> None:
    if problems := validate(read_xml(document), builder.catalogue).problems:
        raise InvalidDocumentError(problems)
