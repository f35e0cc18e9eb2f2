"""Files between being shown and being confirmed.

The page itself carries them, sealed to the session and to the address that confirms them. So what is sent
is what was shown, any server of a cluster can take it, and nothing unconfirmed is ever stored.
"""

import base64
import hmac
import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field

from starlette.requests import Request

from gateway import limits
from gateway.documents.files import size_text
from gateway.errors import LimitError
from gateway.locale import say
from gateway.web.console import session
from gateway.web.problems import Code, Refusal


@dataclass(frozen=True, slots=True)
class Draft:
    """`signer` is the one that the page named. `position` is the line of a request that it answers."""

    name: str
    data: bytes = field(repr=False)
    signer: str
    position: str | None = None


def form_limit(size: int) -> int:
    """For a form whose drafts have `size` bytes together, should none of them shrink."""
    return size * 3 // 2 + limits.CONSOLE_FILES * limits.FORM_BYTES


def require_within(count: int, size: int, limit: int) -> None:
    if count > limits.CONSOLE_FILES:
        raise LimitError(say("there are more files than the limit of {limit}", limit=limits.CONSOLE_FILES))
    if size > limit:
        raise LimitError(say("the files together are over the limit of {limit}", limit=size_text(limit)))


def sealed(request: Request, address: str, draft: Draft) -> str:
    heading = json.dumps([draft.name, draft.signer, draft.position]).encode()
    packed = base64.b64encode(zlib.compress(heading + b"\n" + draft.data, 1))
    return (_seal(request, address, packed) + b"." + packed).decode()


def opened(request: Request, fields: Iterable[bytes], limit: int) -> list[Draft]:
    """The limits hold here too, as an operator can read the cookie from which the seal is made."""
    drafts, size = list[Draft](), 0
    for each in fields:
        seal, _, packed = each.partition(b".")
        if not hmac.compare_digest(seal, _seal(request, request.scope["path"], packed)):
            raise Refusal(Code.FORBIDDEN, say("the file is not the one that was shown"))
        inflater = zlib.decompressobj()
        plain = inflater.decompress(base64.b64decode(packed), limit - size + limits.FORM_BYTES)
        heading, _, data = plain.partition(b"\n")
        size += len(data) + len(inflater.unconsumed_tail)
        require_within(len(drafts) + 1, size if inflater.eof else limit + 1, limit)
        name, signer, position = json.loads(heading)
        drafts.append(Draft(name, data, signer, position))
    return drafts


def _seal(request: Request, address: str, packed: bytes) -> bytes:
    secret = request.cookies[session.SESSION_COOKIE].encode()
    return hmac.digest(secret, f"draft {address}\n".encode() + packed, "sha256").hex().encode()
