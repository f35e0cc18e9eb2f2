"""Finding the key and the certificate that belong together."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from gateway.crypto.interfaces import PrivateKey, PublicKey
from gateway.errors import CredentialError, InputError, LimitError, UnsupportedError
from gateway.keys.signer import KeySigner
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate

_MOST_KEYS = 16  # checking one RSA key takes a good part of a second


@dataclass
class Contents:
    """What a key file or a container holds."""

    keys: list[PrivateKey] = field(default_factory=list, repr=False)
    certificates: list[Certificate] = field(default_factory=list)

    def add(self, more: "Contents") -> None:
        self.keys.extend(more.keys)
        self.certificates.extend(more.certificates)
        if len(self.keys) > _MOST_KEYS:
            raise LimitError(say("there are more keys than the limit of {limit}", limit=_MOST_KEYS))


def pair(contents: Contents, named: Sequence[Certificate], what: str) -> KeySigner:
    """The key's certificate is one of those `named` by the user, if any, else one that came with it."""
    if not contents.keys:
        raise CredentialError(say("{what} holds no private key", what=what))
    offered = named or contents.certificates
    if not offered:
        raise CredentialError(say("{what} comes without a certificate; name one with --cert", what=what))
    keys = {key.public_key: key for key in contents.keys}
    matching = [each for each in offered if _public_key(each) in keys]
    if not matching:
        whose = offered[0].subject.short
        raise CredentialError(
            say("the key in {what} does not match the certificate of {whose}", what=what, whose=whose)
            if len(offered) == 1
            else say("the key in {what} does not match any of the certificates", what=what)
        )
    own = choose(matching, what)
    others = [each for each in (*named, *contents.certificates) if _public_key(each) not in keys]
    return KeySigner(keys[own.public_key], own, chain_of(own, others))


def choose(certificates: Sequence[Certificate], what: str) -> Certificate:
    """Of one key's certificates the latest renewal. Between two keys that may sign we do not guess."""
    fit = [each for each in certificates if each.may_sign] or certificates
    if len({each.spki for each in fit}) > 1:
        owners = ", ".join(each.subject.short for each in fit[:5])
        raise CredentialError(
            say(
                "{what} has several signers ({owners}); name one certificate with --cert",
                what=what,
                owners=owners,
            )
        )
    return max(fit, key=lambda each: each.not_after)


def leaves(certificates: Sequence[Certificate]) -> list[Certificate]:
    """Those that issued none of the others: for a bundle whose key we cannot see."""
    issuers = {each.issuer.der for each in certificates if each.issuer.der != each.subject.der}
    return [each for each in certificates if each.subject.der not in issuers] or list(certificates)


def chain_of(own: Certificate, others: Iterable[Certificate]) -> tuple[Certificate, ...]:
    return tuple(each for each in dict.fromkeys(others) if each != own)


def _public_key(certificate: Certificate) -> PublicKey | None:
    try:
        return certificate.public_key
    except (InputError, UnsupportedError):  # a stranger in a bundle must not hide the right one
        return None
