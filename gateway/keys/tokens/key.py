"""A private key that stays in its token."""

import contextlib
from collections.abc import Sequence
from typing import Any

from pkcs11 import exceptions
from pkcs11.constants import Attribute, ObjectClass

from gateway.crypto.algorithms import Scheme
from gateway.crypto.hashes import hash_of
from gateway.crypto.interfaces import PublicKey
from gateway.errors import BadSignatureError, CredentialError, InputError, PasswordError
from gateway.keys import passwords
from gateway.keys.pairing import chain_of, choose, leaves
from gateway.keys.signer import KeySigner
from gateway.keys.tokens.mechanisms import Request, request_for, signature_from
from gateway.keys.tokens.session import Token, exclusive
from gateway.keys.tokens.uri import TokenUri, write_path
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate, read_certificate

# What a token answers after it was unplugged, reset, or logged out by another program.
_STALE = (
    exceptions.SessionClosed,
    exceptions.SessionHandleInvalid,
    exceptions.UserNotLoggedIn,
    exceptions.DeviceRemoved,
    exceptions.TokenNotPresent,
    exceptions.KeyHandleInvalid,
    exceptions.ObjectHandleInvalid,
)
_UNAVAILABLE = (
    exceptions.AttributeTypeInvalid,
    exceptions.AttributeSensitive,
    exceptions.FunctionFailed,  # python-pkcs11's word for a token that says so by the length alone
    KeyError,
    UnicodeDecodeError,
)
_PROBE = b"eais-gateway: does this key belong to its certificate?"


class TokenKey:
    def __init__(self, token: Token, pin: str | None, search: dict[Any, Any], public_key: PublicKey) -> None:
        self.public_key = public_key
        self._token, self._pin, self._search = token, pin, search
        self._session: Any = None
        self._key: Any = None
        self._pin_each_time = False

    def sign(self, scheme: Scheme, digest: bytes) -> bytes:
        request = request_for(scheme, digest)
        with exclusive():
            try:
                answer = self._ask(request)
            except _STALE:
                answer = self._ask(request)
        signature = signature_from(scheme, answer)
        try:  # the public key is the certificate's, and nothing else ties it to the token
            self.public_key.verify(scheme, digest, signature)
        except BadSignatureError:
            raise CredentialError(
                say("the key in {name} does not match the certificate", name=self._token.name)
            ) from None
        return signature

    def _ask(self, request: Request) -> bytes:
        try:
            key = self._connect()
            options = {"mechanism": request.mechanism, "mechanism_param": request.parameters}
            if self._pin_each_time:
                if self._pin is None:  # python-pkcs11 cannot use the keypad for this
                    raise passwords.missing(
                        say("the key in {name} needs its PIN for each signature", name=self._token.name)
                    )
                with self._token.presenting(self._pin):
                    return bytes(key.sign(request.data, pin=self._pin, **options))
            return bytes(key.sign(request.data, **options))
        except (exceptions.PKCS11Error, PasswordError):
            self._token.disconnect()  # the session may be gone, or left in the middle of an operation
            raise

    def _connect(self) -> Any:
        session = self._token.session(self._pin)
        if session is not self._session:
            keys = _signing_keys(session, self._search)
            if len(keys) != 1:
                raise CredentialError(say("the key is no longer in {name}", name=self._token.name))
            self._session, self._key = session, keys[0]
            self._pin_each_time = bool(_attribute(self._key, Attribute.ALWAYS_AUTHENTICATE))
        return self._key


def open_token(uri: TokenUri, named: Sequence[Certificate], password: passwords.Password) -> KeySigner:
    with exclusive():
        token = Token(uri)
    pin = _pin(token, uri, password)
    with exclusive():
        try:
            search, own = _select(token.session(pin), token.name, uri, named)
        except _STALE:
            token.disconnect()
            search, own = _select(token.session(pin), token.name, uri, named)
    key = TokenKey(token, pin, search, own.public_key)
    scheme = own.public_key.scheme
    key.sign(scheme, hash_of(scheme.digest, _PROBE))
    return KeySigner(key, own, chain_of(own, named))


def _pin(token: Token, uri: TokenUri, password: passwords.Password) -> str | None:
    """None is no login, or one at the token's own keypad. The empty PIN is never guessed."""
    if uri.pin_file:
        pin: str | None = passwords.read_password_file(uri.pin_file)
    elif not token.needs_pin or (token.has_pin_pad and callable(password)):
        return None
    else:
        pin = passwords.resolve(password)
    if not pin and not token.has_pin_pad:
        raise passwords.missing(say("{name} needs a PIN", name=token.name))
    if pin and any("\ud800" <= each <= "\udfff" for each in pin):
        raise PasswordError(say("the PIN is not valid UTF-8"))
    return pin or None


def _select(
    session: Any, what: str, uri: TokenUri, named: Sequence[Certificate]
) -> tuple[dict[Any, Any], Certificate]:
    """How to find the key again, and its certificate. The two share a CKA_ID by convention."""
    wanted = {Attribute.LABEL: uri.label, Attribute.ID: uri.key_id}
    search = {name: value for name, value in wanted.items() if value is not None}
    keys, stored = _signing_keys(session, search), _certificates(session)
    if not keys and uri.label is not None:  # the label may be the certificate's
        for key_id in (
            key_id for key_id, label, _ in stored if label == uri.label and uri.key_id in (None, key_id)
        ):
            keys += _signing_keys(session, {Attribute.ID: key_id})
    if len(keys) > 1:
        ids = {key_id for key_id, _, certificate in stored if certificate in named}
        keys = [key for key in keys if _attribute(key, Attribute.ID) in ids] or keys
    if len(keys) != 1:
        listing = ", ".join(map(_path_of, keys or _signing_keys(session, {}))) or say("none")
        raise CredentialError(
            say(
                "the URI matches several signing keys in {what}; the keys are: {listing}",
                what=what,
                listing=listing,
            )
            if keys
            else say(
                "the URI matches no signing key in {what}; the keys are: {listing}",
                what=what,
                listing=listing,
            )
        )
    found = {name: value for name in wanted if (value := _attribute(keys[0], name))}
    linked = [certificate for key_id, _, certificate in stored if key_id == found.get(Attribute.ID, b"")]
    if not (offered := [each for each in named if each in linked] or named or linked):
        raise CredentialError(
            say("the key in {what} comes without a certificate; name one with --cert", what=what)
        )
    return found, choose(leaves(offered), say("the certificate file") if named else what)


def _signing_keys(session: Any, search: dict[Any, Any]) -> list[Any]:
    found = session.get_objects({Attribute.CLASS: ObjectClass.PRIVATE_KEY, **search})
    return [key for key in found if hasattr(key, "sign")]


def _certificates(session: Any) -> list[tuple[bytes, str | None, Certificate]]:
    """Each with its CKA_ID and its label."""
    found = []
    for each in list(session.get_objects({Attribute.CLASS: ObjectClass.CERTIFICATE})):
        with contextlib.suppress(InputError):
            certificate = read_certificate(_attribute(each, Attribute.VALUE) or b"")
            found.append(
                (_attribute(each, Attribute.ID) or b"", _attribute(each, Attribute.LABEL), certificate)
            )
    return found


def _attribute(item: Any, name: Attribute) -> Any:
    try:
        return item[name]
    except _UNAVAILABLE:
        return None


def _path_of(key: Any) -> str:
    return write_path(_attribute(key, Attribute.LABEL) or "", _attribute(key, Attribute.ID) or b"")
