"""Several submissions as one ED_Container."""

from collections.abc import Iterable
from dataclasses import replace

from gateway import limits
from gateway.customs.container import build_container, innermost
from gateway.customs.envelope import unwrap
from gateway.customs.facts import facts_of
from gateway.documents.files import size_text
from gateway.documents.reader import Element
from gateway.documents.transform_errors import as_input_errors
from gateway.errors import GatewayError, InputError, LimitError
from gateway.journal.records import Direction, Submission
from gateway.locale import say
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.mapping import read_document
from transforms import eais_transform


def as_container(submissions: Iterable[Submission], catalogue: Catalogue) -> Submission:
    """All the documents as one ED_Container. One that cannot be read stops it, as it would be incomplete."""
    documents: dict[str | bytes, tuple[str, Element]] = {}
    first, size = None, 0
    for each in submissions:
        first = first or each
        if (size := size + len(each.data)) > limits.DOCUMENT_BYTES:
            raise LimitError(
                say("the container would pass the limit of {limit}", limit=size_text(limits.DOCUMENT_BYTES))
            )
        try:
            if each.error:
                raise InputError(each.error)
            with as_input_errors():
                _add_member(documents, each.name, unwrap(read_document(each.data, catalogue)).payload)
        except GatewayError as error:
            raise InputError(
                say("no container was built, because of {name}: {error}", name=each.name, error=error)
            ) from error
    if first is None:
        raise InputError(say("there are no documents to put into a container"))
    name = first.name + (f" and {len(documents) - 1} more" if len(documents) > 1 else "")
    options = replace(first.options, direction=Direction.OUTBOUND)
    container = build_container([document for _, document in documents.values()], catalogue)
    return Submission(f"{name} (container)", container, options)


def _add_member(documents: dict[str | bytes, tuple[str, Element]], name: str, document: Element) -> None:
    """A document that is given twice goes in once."""
    document_id = facts_of(innermost(document)).document_id
    key = document_id.upper() if document_id else eais_transform(document)
    earlier, twin = documents.setdefault(key, (name, document))
    if twin is not document and eais_transform(twin) != eais_transform(document):
        raise InputError(
            say(
                "{earlier} has the same DocumentID, {document_id}, and other content",
                earlier=earlier,
                document_id=document_id,
            )
        )
