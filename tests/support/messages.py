"""Small documents, and ways to wrap and damage signed ones."""

import base64
import io
import re
import zipfile

CARGO = (
    '<Cargo xmlns="urn:example:cargo" xmlns:c="urn:example:common"><c:DocumentID>42</c:DocumentID>'
    '<Goods c:unit="кг"><Name>Чай &amp; кофе</Name><Weight>12.50</Weight></Goods>'
    "<Goods><Name>Сахар</Name><Weight>3</Weight></Goods></Cargo>"
).encode()
FORGED = CARGO.replace(b"12.50", b"0.01")
FIRST_GOODS = {
    "packaging": "enveloped",
    "xpath": "/g:Cargo/g:Goods",
    "namespaces": {"g": "urn:example:cargo"},
}
PACKAGINGS = {"enveloping": {}, "enveloped": {"packaging": "enveloped"}, "part": FIRST_GOODS}
POWER = {"mcd_id": "0f8fad5b-d9cb-469f-a165-70867728950e", "inn_principal": "9900000000"}


def bare(document):
    return re.sub(rb"^<\?xml.*?\?>\s*", b"", document)


def envelope(body, header=b""):
    soap = b'xmlns:s="http://www.w3.org/2001/06/soap-envelope"'
    return b"<s:Envelope %s><s:Header>%s</s:Header><s:Body>%s</s:Body></s:Envelope>" % (
        soap,
        bare(header),
        bare(body),
    )


def container(*documents):
    inner = b"".join(
        b"<k:ContainerDoc><k:DocBody>%s</k:DocBody></k:ContainerDoc>" % bare(each) for each in documents
    )
    namespace = b"urn:customs.ru:Information:ExchangeDocuments:ED_Container:5.22.0"
    return b'<k:ED_Container xmlns:k="%s">%s</k:ED_Container>' % (namespace, inner)


def compressed(document):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("message.xml", document)
    return b"<Compressed>%s</Compressed>" % base64.b64encode(buffer.getvalue())


def signature_in(document):
    return re.search(rb"<Signature .*</Signature>", document, re.DOTALL)[0]


def value_of(document):
    return base64.b64decode(re.search(rb"<SignatureValue>([^<]*)", document)[1])


def with_value(document, cms):
    return re.sub(rb"(?<=<SignatureValue>)[^<]*", base64.b64encode(cms), document, count=1)


def reasons(report):
    return {check.reason for check in report.problems()}
