"""An English sentence that remembers its template and values, so that it can be shown in Russian later."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import accumulate
from typing import Any, Self, overload

from gateway.locale.catalogue import ENGLISH, form_of, standard_in

_ALGORITHMS = frozenset(("algorithm", "digest", "title"))
"""The values of a sentence that may name an algorithm."""


class Text(str):
    """`+`, `str` and `joined` keep it translatable. An f-string, a slice or any other method does not."""

    template: str
    values: Mapping[str, str]
    context: str | None = None
    plural: str | None = None
    """The English plural of `template`. The value `count` then chooses the form."""

    def __str__(self) -> Self:  # so that str(error) is still the error's Text
        return self

    def __add__(self, other: str) -> "Text":
        return joined("", (self, other)) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Text":
        return joined("", (other, self)) if isinstance(other, str) else NotImplemented

    @property
    def number(self) -> int:
        return int(self.values["count"]) if self.plural else 1

    def in_language(self, language: str) -> str:
        form = form_of(language, self.context, self.template, self.plural, self.number)
        values = {name: translated(each, language) for name, each in self.values.items()}
        values.update((name, standard_in(language, values[name])) for name in _ALGORITHMS & values.keys())
        return form.format_map(values)


Sentence = Callable[..., Text]


def _text(form: str, template: str, values: dict[str, Any]) -> Text:
    for name, value in values.items():
        values[name] = str(value)  # no tree or traceback is kept alive
    text = Text(form.format_map(values))
    text.template, text.values = template, values
    return text


def say(template: str, /, **values: object) -> Text:
    """`template` is a literal with `{named}` values. A value may be a Text, or an error that holds one."""
    return _text(template, template, values)


def say_later(template: str, /) -> Sentence:
    """For a sentence whose values are known only to the function that it is handed to."""
    return partial(say, template)


def say_count(singular: str, plural: str, count: int, /, **values: object) -> Text:
    """A sentence whose words agree with a number, which it names as `{count}`."""
    text = _text(singular if count == 1 else plural, singular, {**values, "count": count})
    text.plural = plural
    return text


def say_as(context: str, template: str, /, **values: object) -> Text:
    """For a word whose Russian depends on what it is said of, as "valid" does."""
    text = _text(template, template, values)
    text.context = context
    return text


def joined(separator: str, parts: Iterable[object]) -> Text:
    values: dict[str, Any] = {"s": separator}
    values.update((f"p{number}", part) for number, part in enumerate(parts))
    template = "{s}".join(f"{{p{number}}}" for number in range(len(values) - 1))
    return _text(template, template, values)


def standard_name(name: str | None) -> str:
    """An algorithm or a clause that is shown outside any sentence."""
    return _text("{algorithm}", "{algorithm}", {"algorithm": name}) if name else ""


def shortened(text: str, length: int) -> str:
    """To `length` characters in every language. The last is then an ellipsis."""
    if len(text) <= length:
        return text
    if not isinstance(text, Text):
        return text[: length - 1] + "…"
    template = f"{{text:.{length - 1}}}…"
    return _text(template, template, {"text": _beginning(text, length)})


def _beginning(text: str, length: int) -> str:
    """The same up to `length`, so that little is kept of what is never shown."""
    if len(text) <= length:
        return text
    if not isinstance(text, Text):
        return text[:length]
    if not text.template.startswith("{p0}"):  # it is not `joined`
        return _refilled(text, lambda each: _beginning(each, length))
    separator, *parts = text.values.values()
    ends = list(accumulate((len(separator) + len(each) for each in parts), initial=-len(separator)))
    return joined(separator, (_beginning(each, length) for each in parts[: bisect_left(ends, length)]))


def with_values(text: str, change: Callable[[str], str]) -> str:
    """The sentence with each of its values changed, in every language. A plain `str` is one value."""
    return _refilled(text, lambda each: with_values(each, change)) if isinstance(text, Text) else change(text)


def _refilled(text: Text, change: Callable[[str], str]) -> Text:
    values = {name: change(each) for name, each in text.values.items()}
    changed = _text(form_of(ENGLISH, None, text.template, text.plural, text.number), text.template, values)
    changed.context, changed.plural = text.context, text.plural
    return changed


@overload
def translated(value: str | Exception, language: str) -> str: ...
@overload
def translated(value: Any, language: str) -> Any: ...
def translated(value: Any, language: str) -> Any:
    """A sentence, an error's sentence, or every sentence within dicts and lists. Keys stay as they are."""
    if isinstance(value, Exception):
        value = str(value)
    if language == ENGLISH:
        return value
    if isinstance(value, Text):
        return value.in_language(language)
    if isinstance(value, dict):
        return {key: translated(each, language) for key, each in value.items()}
    return [translated(each, language) for each in value] if isinstance(value, list | tuple) else value
