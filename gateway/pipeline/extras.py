"""The optional packages that a configuration may need."""

from importlib.util import find_spec

from gateway.errors import UnsupportedError
from gateway.locale import say


def require_extra(key: str, module: str) -> None:
    """Fail at start, and not at the first message, if the configuration's `key` cannot be served."""
    if find_spec(module) is None:
        raise UnsupportedError(say("{key} needs: pip install '.[cluster]' in the project's folder", key=key))
