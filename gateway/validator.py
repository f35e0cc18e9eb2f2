"""Validating a file in full: by its schemas, by the filling rules, and by a company's own."""

import base64
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from gateway.customs.rules.findings import Finding, Review
from gateway.customs.rules.rulebook import Rulebook
from gateway.customs.rules.signers import Signatory
from gateway.documents.elements import field_text
from gateway.documents.reader import Element
from gateway.errors import InputError
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.mapping import read_located
from gateway.schema.problems import InvalidDocumentError, Locator
from gateway.schema.validation import validate

if TYPE_CHECKING:
    from gateway.pki.objects.certificate import Certificate


class Validator:
    """`rules` are Schematron files, and `skip` has the codes of rules that are turned off."""

    def __init__(self, catalogue: Catalogue, rules: Iterable[Path] = (), skip: Iterable[str] = ()) -> None:
        self.catalogue = catalogue
        self.rulebook = Rulebook(rules, skip)

    def review(self, data: bytes, *, strict: bool = False, signing: Signatory | None = None) -> Review:
        """Of XML or JSON alike. Raises InputError only if it cannot be read."""
        try:
            root, locator = read_located(data, self.catalogue)
        except InvalidDocumentError as error:
            return Review(error.problems, ())
        return Review.of(validate(root, self.catalogue), self.warnings(root, signing, locator), strict=strict)

    def review_tree(self, root: Element) -> Review:
        return Review.of(validate(root, self.catalogue), self.warnings(root))

    def warnings(
        self, root: Element, signing: Signatory | None = None, locator: Locator | None = None
    ) -> tuple[Finding, ...]:
        """`signing` is the signature that is about to be added. Those that are there are not verified."""
        return self.rulebook.check(root, _inns_in, signing, locator or Locator())


def signatory_of(
    certificate: "Certificate", mcd_id: str | None = None, principal: str | None = None
) -> Signatory:
    return Signatory(tuple(filter(None, (certificate.inn, certificate.innle))), mcd_id, principal)


def _inns_in(signature: Element) -> tuple[str, ...]:
    from gateway.pki.objects.certificate import read_certificate

    text = field_text(signature.find("{*}KeyInfo/{*}X509Data/{*}X509Certificate"))
    try:
        return signatory_of(read_certificate(base64.b64decode(text or ""))).inns
    except (InputError, ValueError):  # verifying reports that
        return ()
