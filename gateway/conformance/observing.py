"""What the gateway makes of one file. Each thing is worked out when it is first asked for."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gateway.conformance.environment import Environment
from gateway.customs.rules.findings import Review
from gateway.documents.reader import Element, looks_like_xml
from gateway.reasons.schema import SchemaReason
from gateway.report import Report
from gateway.schema.json.mapping import looks_like_json, read_document
from gateway.schema.problems import InvalidDocumentError
from gateway.signatures.eais.examining import unpack
from gateway.signatures.eais.layout import find_signatures


@dataclass(frozen=True)
class Observed:
    data: bytes
    environment: Environment
    content: Path | None = None

    @cached_property
    def is_json(self) -> bool:
        return looks_like_json(self.data)

    @cached_property
    def is_cms(self) -> bool:
        return not (self.is_json or looks_like_xml(self.data))

    @cached_property
    def root(self) -> Element:
        return read_document(self.data, self.environment.catalogue)

    @cached_property
    def is_signed(self) -> bool:
        return self.is_cms or (not self.is_json and bool(find_signatures(unpack(self.root)[0])))

    @cached_property
    def validation(self) -> Review:
        try:  # not `Validator.review`, which would parse or convert the file again
            return self.environment.validator.review_tree(self.root)
        except InvalidDocumentError as error:
            return Review(error.problems, ())

    @property
    def lacks_schema(self) -> bool:
        """Whether it fails only because no album was given, which says nothing of the document."""
        reasons = {problem.reason for problem in self.validation.problems}
        return reasons == {SchemaReason.UNKNOWN_TYPE} and not self.environment.has_albums

    @cached_property
    def report(self) -> Report:
        requirements = self.environment.options.requirements
        return self.environment.verifier.verify(self.data, content=self.content, requirements=requirements)
