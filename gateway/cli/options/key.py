"""The options that name a signing key, shared by every command that signs."""

import getpass
import os
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.language import shown
from gateway.cli.streams import refuse_overwrite
from gateway.errors import PasswordError
from gateway.keys import passwords
from gateway.keys.loading import KeySpec, load_signer
from gateway.keys.signer import Signer
from gateway.locale import say

_option = partial(typer.Option, rich_help_panel=say("Key"))
_KEY = _option(
    "--key",
    metavar="KEY",
    help=say(
        "A PKCS#8 or PKCS#12 file, a CryptoPro container folder, a pkcs11: URI, or command: and a "
        "program that returns a detached CMS."
    ),
)

# A string, since a Path would rewrite the slashes of a URI or a command.
KeyOption = Annotated[str | None, _KEY]
CertOption = Annotated[
    Path | None,
    _option("--cert", metavar="FILE", help=say("The key's certificate, unless it comes with the key.")),
]
PasswordFileOption = Annotated[
    Path | None,
    _option(
        "--password-file",
        metavar="FILE",
        help=say(
            "A file with the key's password or PIN. Otherwise {variable}, or a prompt.",
            variable=passwords.VARIABLE,
        ),
    ),
]
KeySpecOption = Annotated[
    KeySpec | None,
    _option(
        "--key-spec",
        help=say("Which key of a CryptoPro container signs. By default the signature key, if there is one."),
    ),
]


@dataclass(frozen=True, kw_only=True)
class SigningKey:
    key: Annotated[str, _KEY]
    cert: CertOption = None
    password_file: PasswordFileOption = None
    key_spec: KeySpecOption = None

    def spare(self, output: Path | None) -> None:
        """A key may have no other copy, so a slip in --output must not cost it."""
        refuse_overwrite(output, (self.key, self.cert, self.password_file))

    def open(self) -> Signer:
        password = password_source(self.password_file)
        return load_signer(self.key, self.cert, password=password, key_spec=self.key_spec)


def password_source(password_file: Path | None) -> passwords.Password:
    """The file, else the environment, else a prompt that appears only if the key turns out to need it."""
    if password_file:
        return passwords.read_password_file(password_file)
    return _prompt if passwords.VARIABLE not in os.environ and _has_terminal() else None


def _has_terminal() -> bool:
    # getpass opens /dev/tty itself, so the document may still come through a pipe.
    return any(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _prompt() -> str:
    try:
        return getpass.getpass(shown(say("Password or PIN of the key: ")))
    except EOFError:
        raise PasswordError(say("no password was entered")) from None
    except UnicodeDecodeError:
        raise PasswordError(say("the password was not typed in the terminal's encoding")) from None
