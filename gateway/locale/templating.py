"""Jinja in one language: its `_`, `ngettext` and `pgettext`, and every Text that a template prints."""

from collections.abc import Callable
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context

from gateway.locale.catalogue import form_of
from gateway.locale.text import Text, joined, standard_name


def environment(package: str, language: str, finish: Callable[[Any], Any] = lambda each: each) -> Environment:
    """For the package's folder `templates`. All is escaped. `~` and most filters leave only the English."""

    def shown(value: Any) -> Any:
        return value.in_language(language) if isinstance(value, Text) else value

    def with_values_shown(lookup: Any) -> Any:
        @pass_context
        def call(context: Any, /, *message: Any, **values: Any) -> Any:
            return lookup(context, *message, **{name: shown(each) for name, each in values.items()})

        return call

    templates = Environment(
        loader=PackageLoader(package),
        extensions=["jinja2.ext.i18n"],
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: finish(shown(value)),
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.install_gettext_callables(  # type: ignore[attr-defined]
        gettext=lambda template: form_of(language, None, template),
        ngettext=lambda template, plural, count: form_of(language, None, template, plural, count),
        pgettext=lambda context, template: form_of(language, context, template),
        newstyle=True,
    )
    for name in ("gettext", "ngettext", "pgettext"):
        templates.globals[name] = with_values_shown(templates.globals[name])
    templates.filters["join"] = lambda parts, separator: joined(separator, parts)
    templates.policies["ext.i18n.trimmed"] = True
    templates.globals.update(lang=language, standard_name=standard_name)
    return templates
