"""The Compressed body of a transport envelope."""

import base64

from gateway import limits
from gateway.documents.archive import read_archive
from gateway.documents.elements import child_elements, text_of
from gateway.documents.reader import Element
from gateway.errors import InputError
from gateway.locale import say
from transforms.markup import BLANK


def open_compressed(element: Element, limit: int = limits.DOCUMENT_BYTES) -> bytes:
    """The XML in a Compressed body: the first entry of a base64 ZIP archive. Raises InputError."""
    if child_elements(element):  # no signature would cover them, and no schema would judge them
        raise InputError(say("the Compressed body must hold base64 and nothing else"))
    try:
        archive = base64.b64decode(text_of(element).encode().translate(None, BLANK.encode()), validate=True)
    except ValueError as error:
        raise InputError(say("the Compressed body is not base64")) from error
    for entry in read_archive(archive):
        if not entry.is_first:  # another reader would take something else for the message
            raise InputError(say("the XML must be the very first entry of the Compressed body's archive"))
        return entry.read(limit)
    raise InputError(say("the Compressed body is an empty archive"))
