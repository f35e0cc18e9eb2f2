"""HTML. A page stands alone: it has no script, and loads nothing."""

import re
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment
from markupsafe import Markup

from gateway.locale import ENGLISH
from gateway.locale.templating import environment
from gateway.pki.moments import time_text
from gateway.viewing.protocol import Protocol
from gateway.viewing.tables import blocks
from gateway.viewing.viewer import View

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
STYLE = (files(__package__) / "templates" / "view.css").read_text("utf-8")
# With these, 100 could be made to read as 001.
_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")


def _shown(value: Any) -> Any:
    if isinstance(value, str) and _REORDERING.search(value):
        return type(value)(_REORDERING.sub(lambda found: f"[U+{ord(found[0]):04X}]", str(value)))
    return value


@cache
def _templates(language: str) -> Environment:
    templates = environment(__package__, language, _shown)
    templates.filters.update(blocks=blocks, time=time_text)
    templates.globals.update(policy=POLICY, style=Markup(STYLE))
    return templates


def view_page(view: View, name: str, language: str = ENGLISH) -> bytes:
    return _page("view", language, view=view, name=name)


def view_fragment(view: View, language: str = ENGLISH) -> Markup:
    """For a page that links `STYLE` and states the verdict itself. A print form gets a sandboxed frame."""
    return Markup(_templates(language).get_template("fragment.html").render(view=view))


def protocol_page(protocols: Sequence[Protocol], language: str = ENGLISH) -> bytes:
    return _page("protocol", language, protocols=protocols, version=version("eais-gateway"))


def _page(template: str, language: str, **values: Any) -> bytes:
    return _templates(language).get_template(f"{template}.html").render(values).encode(errors="replace")
