"""A key file of any kind, recognised by its content."""

from gateway.crypto import ber
from gateway.errors import InputError, UnsupportedError
from gateway.keys.files import pbe, pkcs12
from gateway.keys.files.derivation import Attempt
from gateway.keys.files.pkcs8 import read_private_key
from gateway.keys.pairing import Contents
from gateway.keys.passwords import Password, unlock
from gateway.locale import say
from gateway.pki.objects.armor import unarmor, unpadded
from gateway.pki.objects.certificate import read_certificate

_OTHER_FILES = {
    b"PK\x03\x04": say("it is a ZIP archive; unpack it, and name the key file or the container's folder"),
    b"\xfe\xed\xfe\xed": say("it is a Java key store; convert it to PKCS#12 with keytool -importkeystore"),
}
_KEY_LABELS = ("PRIVATE KEY", "PKCS12", "PKCS #12", "PFX")


def read_key_file(data: bytes, password: Password, what: str) -> Contents:
    try:
        blocks = _blocks(data)
    except InputError as error:
        raise type(error)(
            say("{what} is not a readable key file: {error}", what=what, error=error)
        ) from error

    def attempt(candidate: str) -> Contents:
        contents, trial = Contents(), Attempt(candidate)
        try:
            for block in blocks:
                contents.add(_read_block(block, trial))
        except (InputError, UnsupportedError) as error:
            raise type(error)(say("cannot use {what} as a key: {error}", what=what, error=error)) from error
        return contents

    return unlock(attempt, password, what)


def _blocks(data: bytes) -> list[ber.Node]:
    if advice := _OTHER_FILES.get(data[:4]):
        raise InputError(advice)
    if b"Proc-Type: 4,ENCRYPTED" in data:
        raise InputError(say("it has OpenSSL's old PEM encryption; convert it with openssl pkcs8 -topk8"))
    return [
        ber.parse(unpadded(block))
        for label, block in unarmor(data)
        if label in (None, "CERTIFICATE", "X509 CERTIFICATE") or str(label).endswith(_KEY_LABELS)
    ]


def _read_block(node: ber.Node, attempt: Attempt) -> Contents:
    if pkcs12.is_pfx(node):
        return pkcs12.read_pfx(node, attempt)
    tags = [member.tag for member in node.members(1)]
    if tags[0] == ber.INTEGER:
        return Contents(read_private_key(node))
    if tags == [ber.SEQUENCE, ber.OCTET_STRING]:
        return Contents(pbe.decrypt_key(node, attempt))
    if tags == [ber.SEQUENCE, ber.SEQUENCE, ber.BIT_STRING]:
        return Contents(certificates=[read_certificate(node.raw)])
    raise InputError(say("it is neither a PKCS#8 private key nor a PKCS#12 file"))
