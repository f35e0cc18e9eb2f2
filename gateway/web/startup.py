"""What only `eais serve` opens, for `eais check` to try."""

import ssl
from collections.abc import Iterator
from functools import partial

from gateway.errors import UsageError
from gateway.locale import say
from gateway.pipeline.upkeep.checking import Trial
from gateway.settings.model import Settings
from gateway.settings.web import WebhookSettings, WebSettings
from gateway.viewing.print_forms import PrintForms


def trials(settings: Settings) -> Iterator[tuple[str, Trial]]:
    if settings.web.tls_cert:
        yield "web.tls_cert", partial(load_tls, settings.web)
    if settings.forms:
        yield "forms", partial(_forms, settings)
    for name, keys in settings.web.webhooks.items():
        yield f"web.webhooks.{name}", partial(_secret, keys, f"web.webhooks.{name}")


def load_tls(keys: WebSettings, context: ssl.SSLContext | None = None) -> str:
    if keys.tls_cert:
        try:
            context = context or ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(keys.tls_cert, keys.tls_key, password="")
        except OSError as error:
            raise UsageError(say("web.tls_cert: needs a PEM certificate with its unencrypted key")) from error
    return say("the key matches the certificate")


def _forms(settings: Settings) -> str:
    PrintForms(settings.forms)
    return say("they can be read")


def _secret(keys: WebhookSettings, key: str) -> str:
    from gateway.web.webhooks import secret_of  # slow to import

    secret_of(keys, key)
    return say("its secret can be read")
