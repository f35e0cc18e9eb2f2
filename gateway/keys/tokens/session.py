"""One logged-in session for each token in each process.

python-pkcs11 initialises a module without locking, and a login belongs to the whole process, so every call is
made under one lock.
"""

import contextlib
import os
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pkcs11
from pkcs11 import exceptions
from pkcs11.attributes import AttributeMapper, handle_ulong
from pkcs11.constants import Attribute, TokenFlag

from gateway.errors import CredentialError, PasswordError, ServiceError
from gateway.keys.tokens import pins
from gateway.keys.tokens.uri import TokenUri
from gateway.locale import say

_WRONG_PIN = (exceptions.PinIncorrect, exceptions.PinInvalid, exceptions.PinLenRange)
_LASTING = (
    exceptions.MechanismInvalid,
    exceptions.MechanismParamInvalid,
    exceptions.KeyTypeInconsistent,
    exceptions.KeySizeRange,
    exceptions.DataLenRange,
    exceptions.PinExpired,
    exceptions.PinLocked,
    exceptions.UserPinNotInitialized,
)


@dataclass(frozen=True)
class _Login:
    session: Any
    pin: str | None = field(repr=False)


_lock = threading.RLock()
_logins: dict[str, _Login] = {}
_initialised_by: dict[str, int] = {}


def _after_fork() -> None:
    global _lock
    _lock = threading.RLock()
    _logins.clear()


os.register_at_fork(
    before=lambda: _lock.acquire(), after_in_parent=lambda: _lock.release(), after_in_child=_after_fork
)


@contextlib.contextmanager
def exclusive() -> Iterator[None]:
    """Hold the lock, and turn the module's errors into ours."""
    with _lock:
        try:
            yield
        except _WRONG_PIN as error:  # typed at the token's keypad, so there is nothing to note down
            raise PasswordError(say("wrong PIN at the token's keypad")) from error
        except exceptions.PKCS11Error as error:
            kind = CredentialError if isinstance(error, _LASTING) else ServiceError
            raise kind(say("the token failed: {error}", error=str(error) or type(error).__name__)) from error


class Token:
    """The token that a URI names. Use it inside `exclusive`."""

    def __init__(self, uri: TokenUri) -> None:
        self._module = uri.module
        with pins.turn_at(self._module):
            found = self._find(uri.token)
        self.name = say("the token {label}", label=found.label)
        self.needs_pin = bool(found.flags & TokenFlag.LOGIN_REQUIRED)
        self.has_pin_pad = bool(found.flags & TokenFlag.PROTECTED_AUTHENTICATION_PATH)
        # Pinned, so that the PIN never goes to another token that is plugged in later.
        self._attributes = {name: value for name, value in _describe(found).items() if "slot" not in name}
        self._identity = repr(sorted(self._attributes.items()))
        self._slot = found.slot.slot_id

    def session(self, pin: str | None) -> Any:
        login = _logins.get(self._key)
        if login is None or login.pin != pin:
            self.disconnect()
            login = _logins[self._key] = _Login(self._open(pin), pin)
        return login.session

    def disconnect(self) -> None:
        if login := _logins.pop(self._key, None):
            with contextlib.suppress(exceptions.PKCS11Error):
                login.session.close()

    @contextlib.contextmanager
    def presenting(self, pin: str) -> Iterator[Any]:
        """Wraps every call that shows the PIN to the token. Yields the token as it is now."""
        with pins.turn_at(self._module), pins.one_try(self._identity, pin, self.name):
            token = self._current()
            flags = token.flags
            if flags & TokenFlag.USER_PIN_LOCKED:
                raise PasswordError(
                    say("the PIN of {name} is locked; unlock it with the vendor's tool", name=self.name)
                )
            if flags & TokenFlag.USER_PIN_FINAL_TRY:
                raise PasswordError(
                    say(
                        "{name} has only one PIN try left; log in once with the vendor's tool", name=self.name
                    )
                )
            try:
                yield token
            except _WRONG_PIN:
                raise pins.RefusedPin from None

    @property
    def _key(self) -> str:
        return f"{self._module} {self._slot} {self._identity}"

    def _open(self, pin: str | None) -> Any:
        mapper = AttributeMapper()
        mapper.register_handler(Attribute.KEY_TYPE, *handle_ulong)  # its enum lacks the TC26 key types
        with contextlib.suppress(exceptions.UserAlreadyLoggedIn):  # by the program that hosts us
            if pin is not None:
                with self.presenting(pin) as token:
                    return token.open(user_pin=pin, attribute_mapper=mapper)
            if self.needs_pin:
                with pins.turn_at(self._module):
                    return self._current().open(user_pin=pkcs11.PROTECTED_AUTH, attribute_mapper=mapper)
        with pins.turn_at(self._module):
            return self._current().open(attribute_mapper=mapper)

    def _current(self) -> Any:
        found = list(self._matching(self._attributes))
        if not found:
            raise ServiceError(say("{name} is no longer present", name=self.name))
        return min(found, key=lambda each: each.slot.slot_id != self._slot)

    def _find(self, wanted: dict[str, str]) -> Any:
        found = list(self._matching(wanted))
        if len(found) == 1:
            return found[0]
        present = ", ".join(each.label for each in found or self._matching({})) or say("none")
        if found:
            raise CredentialError(
                say("several tokens match the URI ({present}); add token= or serial= to it", present=present)
            )
        raise ServiceError(say("no token matches the URI; present: {present}", present=present))

    def _matching(self, wanted: dict[str, str]) -> Iterator[Any]:
        library = _library(self._module)
        major, minor = library.library_version
        common = {
            "library-description": library.library_description,
            "library-manufacturer": library.manufacturer_id,
            "library-version": f"{major}.{minor}",
        }
        for slot in library.get_slots(token_present=True):
            with contextlib.suppress(exceptions.TokenNotPresent, exceptions.TokenNotRecognised):
                token = slot.get_token()
                if (
                    token.flags & TokenFlag.TOKEN_INITIALIZED
                    and wanted.items() <= (common | _describe(token)).items()
                ):
                    yield token


def _describe(token: Any) -> dict[str, str]:
    return {
        "token": token.label,
        "manufacturer": token.manufacturer_id,
        "model": token.model,
        "serial": token.serial.decode(errors="replace").rstrip("\0"),
        "slot-id": str(token.slot.slot_id),
        "slot-description": token.slot.slot_description,
        "slot-manufacturer": token.slot.manufacturer_id,
    }


def _library(module: str) -> Any:
    try:
        library = pkcs11.lib(module)
    except exceptions.PKCS11Error as error:
        cause = str(error).rpartition(f"{module}: ")[2] or type(error).__name__
        raise CredentialError(
            say("the PKCS#11 module {module} cannot be loaded: {cause}", module=module, cause=cause)
        ) from error
    if _initialised_by.setdefault(module, os.getpid()) != os.getpid():
        # A child must initialise the module anew. One that noticed the fork refuses to be finalised.
        with contextlib.suppress(exceptions.PKCS11Error):
            library.finalize()
        library.initialize()
        _initialised_by[module] = os.getpid()
    return library
