"""expected.json. It is read strictly: an expectation that was passed over would look like one that held."""

from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from gateway import limits
from gateway.documents.files import read_file
from gateway.documents.text import read_json, shorten
from gateway.errors import InputError
from gateway.locale import joined, say

MANIFEST = "expected.json"


def _inside(name: str) -> str:
    path = PurePosixPath(name.replace("\\", "/"))
    if not path.parts or path.is_absolute() or ".." in path.parts or not name.isprintable():
        raise ValueError(say("a file must be named by a path inside the folder"))
    return str(path)


def _a_path(name: str) -> str:
    if not name or not name.isprintable():
        raise ValueError(say("this is not a path"))
    return name.replace("\\", "/")


_File = Annotated[str, AfterValidator(_inside)]
_Path = Annotated[str, AfterValidator(_a_path)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class ExpectedError(_Table):
    path: Annotated[str, Field(min_length=1)] | None = None
    line: int | None = None
    reason: str | None = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.path is None and self.line is None and self.reason is None:
            raise ValueError(say("an error needs a path, a line or a reason"))
        return self


class Expectation(_Table):
    why: str | None = None
    clause: str | None = None
    schema_: Literal["valid", "invalid"] | None = Field(None, alias="schema")
    errors: Annotated[list[ExpectedError], Field(min_length=1)] | None = None
    verdict: Literal["valid", "invalid", "indeterminate"] | None = None
    intact: list[bool | None] | None = None
    reasons: list[str] | None = None
    content: _File | None = None
    transform: _File | None = None
    unreadable: bool = False

    @property
    def about_schema(self) -> bool:
        return self.schema_ is not None or self.errors is not None

    @property
    def about_signatures(self) -> bool:
        return (self.verdict, self.intact, self.reasons) != (None, None, None)

    @model_validator(mode="after")
    def _can_be_checked(self) -> Self:
        reads = self.about_schema or self.about_signatures or self.transform is not None
        if reads and self.unreadable:
            raise ValueError(say("nothing else can be expected of an unreadable file"))
        if not reads and not self.unreadable:
            raise ValueError(
                say("nothing is expected; give schema, errors, verdict, intact, reasons or transform")
            )
        return self


class Task(_Table):
    """A file that another implementation has to make, by signing `document` with the key of `certificate`."""

    why: str | None = None
    document: _File
    certificate: _File
    packaging: Literal["enveloping", "enveloped"]
    xpath: str | None = None
    namespaces: dict[str, str] = {}
    mcd_id: str | None = None
    inn_principal: str | None = None


class Manifest(_Table):
    cases: dict[str, Expectation] = {}
    tasks: dict[str, Task] = {}
    trust: list[_Path] = []
    certs: list[_Path] = []
    crls: list[_Path] = []
    schemas: list[_Path] = []
    powers: list[_Path] = []
    at: Annotated[AwareDatetime, Field(strict=False)] | None = None

    @model_validator(mode="after")
    def _names_files(self) -> Self:
        for name in (*self.cases, *self.tasks):
            try:
                _inside(name)
            except ValueError as error:
                raise ValueError(joined(": ", [repr(shorten(name)), error])) from None
        return self


def file_in(folder: Path, name: str) -> Path:
    return folder / _inside(name)


def read_manifest(path: Path) -> Manifest:
    """The long form has `cases`; the short form is the cases alone. Raises InputError."""
    plain = read_json(read_file(path, limits.MANIFEST_BYTES), str(path))
    if not isinstance(plain, dict):
        raise InputError(say("{path} must hold a JSON object, with an entry for each file", path=path))
    try:
        return Manifest.model_validate(plain if "cases" in plain else {"cases": plain})
    except ValidationError as error:
        raise InputError(f"{path}: " + joined("; ", map(_complaint, error.errors()[:10]))) from None


def _complaint(error: Mapping[str, Any]) -> str:
    place = " > ".join(shorten(str(step)) for step in error["loc"])
    words = {"extra_forbidden": say("this key is unknown"), "model_type": say("this must be a JSON object")}
    message = words.get(
        error["type"],
        str(error.get("ctx", {}).get("error", "")) if error["type"] == "value_error" else error["msg"],
    )
    return joined(": ", [place, message]) if place else message
