"""From the keys that give access to a service to what its client needs, checked at start."""

import re
import ssl
from pathlib import Path

from gateway import net
from gateway.errors import UsageError
from gateway.locale import say
from gateway.settings.fields import read_secret
from gateway.settings.tls import TlsKeys


def tls_context(keys: TlsKeys, key: str) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=keys.ca_file)
    except OSError as error:
        raise UsageError(
            say("{key}.ca_file: {ca_file} holds no certificate in PEM", key=key, ca_file=keys.ca_file)
        ) from error
    if keys.client_cert:
        try:
            # Without a password of its own, OpenSSL would stop to ask for one on the terminal.
            context.load_cert_chain(keys.client_cert, keys.client_key, password="")
        except OSError as error:
            raise UsageError(
                say("{key}.client_cert: needs a PEM certificate with its unencrypted key", key=key)
            ) from error
    return context


def tls_files(keys: TlsKeys, key: str) -> net.Tls:
    files = (keys.ca_file, keys.client_cert, keys.client_key)
    if any(files):
        tls_context(keys, key)
    return net.Tls(*(str(each) if each else None for each in files))


def read_token(variable: str | None, file: Path | None, key: str) -> str | None:
    token = read_secret(variable, file, f"{key}.token")
    if token is not None and not re.fullmatch(r"[!-~]+", token := token.strip()):
        raise UsageError(say("{key}: the token must be printable ASCII without spaces", key=key))
    return token
