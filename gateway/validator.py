"""Validating a file in full: by its schemas, by the filling rules, and by a company's own."""

import base64
from collections.abc import Iterable
from pathlib import Path

from gateway.customs.rules.findings import Finding, Review
from gateway.customs.rules.rulebook import Rulebook
from gateway.customs.rules.signers import Signatory, inns_of
from gateway.documents.elements import field_text
from gateway.documents.reader import Element
from gateway.errors import InputError
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.mapping import read_document
from gateway.schema.problems import InvalidDocumentError, Locator
from gateway.schema.validation import validate


class Validator:
    """`rules` are Schematron files, and `skip` has the codes of rules that are turned off."""

    def __init__(self, catalogue: Catalogue, rules: Iterable[Path] = (), skip: Iterable[str] = ()) -> None:
        self.catalogue = catalogue
        self.rulebook = Rulebook(rules, skip)

    def review(self, data: bytes, *, strict: bool = False, signing: Signatory | None = None) -> Review:
        """Of XML or JSON alike. Raises InputError only if it cannot be read."""
        try:
            root, locator = read_document(data, self.catalogue), Locator()
        except InvalidDocumentError as error:
            return Review(error.problems, ())
        return Review.of(validate(root, self.catalogue), self.warnings(root, signing, locator), strict=strict)

    def warnings(
        self, root: Element, signing: Signatory | None = None, locator: Locator | None = None
    ) -> tuple[Finding, ...]:
        """`signing` is the signature that is about to be added. Those that are there are not verified."""
        return self.rulebook.check(root, _inns_in, signing, locator or Locator())


def _inns_in(signature: Element) -> tuple[str, ...]:
    from gateway.pki.objects.certificate import read_certificate

    text = field_text(signature.find("{*}KeyInfo/{*}X509Data/{*}X509Certificate"))
    try:
        certificate = read_certificate(base64.b64decode(text or ""))
        return inns_of(certificate.inn, certificate.innle)
    except (InputError, ValueError):  # verifying reports that
        return ()
