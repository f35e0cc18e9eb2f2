"""The OpenAPI document. Schemas are read off the dataclasses that the answers are made of."""

from collections import Counter
from dataclasses import fields, is_dataclass
from datetime import datetime
from enum import Enum
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from fastapi import Request
from pydantic import BaseModel, ConfigDict

from gateway.documents.text import shorten
from gateway.errors import UsageError
from gateway.locale import say
from gateway.report.plain import DERIVED, PRIVATE
from gateway.web import problems
from gateway.web.access import is_guarded

Schema = dict[str, Any]

BINARY: Schema = {"type": "string", "format": "binary"}
DOCUMENT = ("application/octet-stream", "application/xml", "application/json")
_PLAIN = {str: "string", int: "integer", bool: "boolean", NoneType: "null"}
_DERIVED = (*DERIVED, "valid")
_ERRORS = {
    401: "The token is missing, unknown, expired or revoked.",
    403: "The token does not allow this action or this signer.",
    404: "The client has no such thing.",
    408: "The body came too slowly.",
    409: "The Idempotency-Key was used for other content, or the message has no such part in its state.",
    413: "The request is past a limit on size.",
    415: "The body has a Content-Encoding other than gzip, or a part of it a Content-Transfer-Encoding.",
    422: "A parameter or the document cannot be used.",
    429: "The client is past a limit on requests; see Retry-After.",
    500: "The gateway failed.",
    503: "The journal, a signer or another service is down. Try again later.",
}
_components: dict[str, Schema] = {}


class Parameters(BaseModel):
    """A query."""

    model_config = ConfigDict(frozen=True)


async def strict_query(request: Request) -> None:
    """An unknown or repeated parameter is an error, lest a slip change what is signed or checked."""
    operation = request.app.openapi()["paths"][request.scope["route"].path][request.method.lower()]
    known = {
        each["name"]: each["schema"] for each in operation.get("parameters", ()) if each["in"] == "query"
    }
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if name not in known:
            raise UsageError(say("there is no parameter {name}", name=shorten(name, 80)))
        if count > 1 and known[name].get("type") != "array":
            raise UsageError(say("{name} is given more than once", name=name))


def schema_of(kind: Any) -> Schema:
    """The JSON Schema of what `to_plain` makes of this type."""
    if get_origin(kind) is UnionType:
        return {"anyOf": [schema_of(each) for each in get_args(kind)]}
    if get_origin(kind) is tuple:
        return {"type": "array", "items": schema_of(get_args(kind)[0])}
    if get_origin(kind) is dict:
        return {"type": "object", "additionalProperties": schema_of(get_args(kind)[1])}
    if kind is datetime:
        return {"type": "string", "format": "date-time"}
    if kind in _PLAIN:
        return {"type": _PLAIN[kind]}
    if kind.__name__ not in _components:
        _components[kind.__name__] = {}  # a type may hold itself
        _components[kind.__name__] = _described(kind)
    return {"$ref": f"#/components/schemas/{kind.__name__}"}


def _described(kind: type) -> Schema:
    if issubclass(kind, Enum):
        return {"type": "string", "enum": [each.value for each in kind]}
    assert is_dataclass(kind)
    hints = get_type_hints(kind)
    derived = {name: vars(kind)[name].fget for name in _DERIVED if isinstance(vars(kind).get(name), property)}
    members = {name: get_type_hints(getter)["return"] for name, getter in derived.items()}
    members |= {each.name: hints[each.name] for each in fields(kind) if each.metadata != PRIVATE}
    properties = {name: schema_of(each) for name, each in members.items()}
    return {"type": "object", "properties": properties, "required": list(properties)}


def answers(description: str, kind: Any, *errors: int, status: int = 200) -> dict[int | str, Schema]:
    """A route's responses. `kind` is a dataclass, or the media types of bytes. `errors` are its own."""
    if isinstance(kind, tuple):
        content = {media: {"schema": BINARY} for media in kind}
    else:
        content = {"application/json": {"schema": kind if isinstance(kind, dict) else schema_of(kind)}}
    return {
        status: {"description": description, "content": content},
        **{each: _error(each) for each in errors},
    }


def takes(*required: str, optional: tuple[str, ...] = (), raw: tuple[str, ...] = ()) -> Schema:
    """A route's body: a multipart form with these files, or else the bytes of one in these media types."""
    files = dict.fromkeys((*required, *optional), BINARY)
    content: Schema = {media: {"schema": {} if media.endswith("json") else BINARY} for media in raw}
    # A lone document, and each of a batch, may be under any key.
    keys = {"minProperties": 1} if raw else {"required": required}
    content["multipart/form-data"] = {"schema": {"type": "object", "properties": files, **keys}}
    return {"requestBody": {"required": True, "content": content}}


def complete(document: Schema) -> None:
    """Add what is common to all routes, and what FastAPI cannot see."""
    for path, operations in document["paths"].items():
        for operation in operations.values():
            statuses = [401, 403, 429, 500, 503] if is_guarded(path) else []
            statuses += [408, 413, 415, 422] if "requestBody" in operation else []
            statuses += [422] if "parameters" in operation else []
            operation["responses"].update({str(each): _error(each) for each in statuses})
            operation["security"] = [{"token": []}] if is_guarded(path) else []
            for schema in (each["schema"] for each in operation.get("parameters", ())):
                schema.update(schema.pop("anyOf", [{}])[0])  # a parameter is left out, and never null
    own = document["components"]["schemas"]
    for name in ("HTTPValidationError", "ValidationError"):
        own.pop(name, None)
    own.update(_components)
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}


def _error(status: int) -> Schema:
    content = {problems.MEDIA_TYPE: {"schema": schema_of(problems.ProblemDetails)}}
    return {"description": _ERRORS[status], "content": content}
