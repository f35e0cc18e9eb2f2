"""HTML. A page stands alone: it has no script, and loads nothing."""

import re
from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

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


_templates = Environment(
    loader=PackageLoader(__package__),
    extensions=["jinja2.ext.i18n"],
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_shown,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.install_null_translations(newstyle=True)  # type: ignore[attr-defined]
_templates.policies["ext.i18n.trimmed"] = True
_templates.filters.update(blocks=blocks, time=time_text)
_templates.globals.update(policy=POLICY, style=Markup(STYLE))


def view_page(view: View, name: str) -> bytes:
    return _page("view", view=view, name=name)


def view_fragment(view: View) -> Markup:
    """For a page that links `STYLE` and states the verdict itself. A print form gets a sandboxed frame."""
    return Markup(_templates.get_template("fragment.html").render(view=view))


def protocol_page(protocols: Sequence[Protocol]) -> bytes:
    return _page("protocol", protocols=protocols, version=version("eais-gateway"))


def _page(template: str, **values: Any) -> bytes:
    return _templates.get_template(f"{template}.html").render(values).encode(errors="replace")
