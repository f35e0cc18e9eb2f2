"""From what a configuration or a command line names as the authority to a client."""

import os
import pkgutil
from typing import Any

from gateway.authority.client import HttpAuthority
from gateway.authority.model import Authority
from gateway.errors import GatewayError, UsageError
from gateway.locale import say

ENTRY_POINTS = "eais_gateway.authorities"
TOKEN_VARIABLE = "EAIS_AUTHORITY_TOKEN"


def load_authority(name: Authority | str, **options: Any) -> Authority:
    """`name` is a URL, `package.module:factory`, the name of an entry point, or already a client.

    The options go to `HttpAuthority` or to the factory. Naming a factory runs its code, so `name` must never
    come from a document or a request.
    """
    if not isinstance(name, str):
        return _checked(name, say("the authority"))
    if "://" in name:
        token = options.pop("token", None) or os.environ.get(TOKEN_VARIABLE, "").strip()
        return HttpAuthority(name, token=token, **options)
    try:
        return _checked(_factory(name)(**options), say("what {name} returned", name=name))
    except GatewayError:
        raise
    except Exception as error:
        # Only these messages are sure not to quote the options, which may hold a secret.
        cause = error if isinstance(error, ImportError | AttributeError) else type(error).__name__
        raise UsageError(
            say("the authority {name} cannot be loaded: {cause}", name=name, cause=cause)
        ) from error


def _factory(name: str) -> Any:
    from importlib.metadata import entry_points  # slow to import

    module, _, attribute = name.partition(":")
    if all(part.isidentifier() for part in f"{module}.{attribute}".split(".")):
        return pkgutil.resolve_name(name)
    if entry := next(iter(entry_points(group=ENTRY_POINTS, name=name)), None):
        return entry.load()
    raise UsageError(
        say(
            "the authority is neither an http(s):// URL, nor package.module:factory, nor an installed "
            "entry point of the group {entry_points}",
            entry_points=ENTRY_POINTS,
        )
    )


def _checked(client: object, what: str) -> Authority:
    if not isinstance(client, Authority):
        raise UsageError(say("{what} has no method ask(query)", what=what))
    return client
