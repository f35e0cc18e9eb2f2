"""Small schemas, archives and demo declarations for tests."""

import functools
import io
import zipfile

from gateway.schema.catalogue import Catalogue
from tests.support.outside import corpus

DEMO = """<DemoDeclaration xmlns="urn:eais-gateway:demo:declaration:1.0">
  <DocumentID>7c9e6679-7425-40de-944b-e07fc1f90ae7</DocumentID>
  <CustomsCode>01000000</CustomsCode>
  <Declarant>
    <Name>ООО «Пример»</Name>
    <INN>9900000000</INN>
  </Declarant>
  <Goods>
    <Description>Чай чёрный</Description>
    <TNVEDCode>0902300001</TNVEDCode>
    <GrossWeight>12.50</GrossWeight>
    <Value>100.10</Value>
  </Goods>
</DemoDeclaration>"""


def xsd(namespace, body, attributes='elementFormDefault="qualified"'):
    own = f'xmlns="{namespace}" targetNamespace="{namespace}"' if namespace else ""
    return f'<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" {own} {attributes}>{body}</xs:schema>'


def write_tree(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def catalogue_of(folder, content, more="", **options):
    """A catalogue with one type, Doc in urn:test:1.0, that has this content model."""
    body = f'<xs:element name="Doc"><xs:complexType>{content}</xs:complexType></xs:element>{more}'
    return Catalogue([write_tree(folder, {"doc.xsd": xsd("urn:test:1.0", body, **options)})])


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@functools.cache
def album():
    """The catalogue of the real album 5.23.0."""
    return Catalogue([corpus("album-5.23.0")])
