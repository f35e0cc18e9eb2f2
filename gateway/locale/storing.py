"""A sentence's template and values as JSON types, to be kept beside its English."""

from typing import Any

from gateway.locale.text import Text, say, say_as, say_count

_NESTED = (dict, list)
_UNWORDED = frozenset((str, int, bool, type(None)))


def wording_of(text: str) -> Any:
    if not isinstance(text, Text):
        return text
    wording: dict[str, Any] = {"template": text.template} if text.template else {}
    if text.values:
        wording["values"] = {
            name: each if type(each) is str else wording_of(each) for name, each in text.values.items()
        }
    if text.context:
        wording["context"] = text.context
    if text.plural:
        wording["plural"] = text.plural
    return wording


def reworded(english: str, wording: Any) -> str:
    """The Text again. A wording that does not say `english` is passed over, so it needs no seal."""
    try:
        text = _text_of(wording)
    except (LookupError, AttributeError, TypeError, ValueError, RecursionError):
        return english
    return text if text == english else english


def wordings_in(plain: Any) -> Any:
    """The wording of each Text within dicts and lists, in dicts of the same nesting. Empty if none."""
    if isinstance(plain, Text):
        return wording_of(plain)
    if not isinstance(plain, _NESTED):
        return None
    wordings = {}
    for key, each in plain.items() if isinstance(plain, dict) else enumerate(plain):
        if type(each) not in _UNWORDED and (found := wordings_in(each)):
            wordings[str(key)] = found
    return wordings


def all_reworded(plain: Any, wordings: Any) -> Any:
    """As `reworded`, for what `wordings_in` gave."""
    if not (wordings and isinstance(wordings, dict)):
        return plain
    if isinstance(plain, dict):
        return {key: all_reworded(each, wordings.get(key)) for key, each in plain.items()}
    if isinstance(plain, list):
        return [all_reworded(each, wordings.get(str(at))) for at, each in enumerate(plain)]
    return reworded(plain, wordings) if isinstance(plain, str) else plain


def _text_of(wording: Any) -> str:
    if isinstance(wording, str):
        return wording
    values = {name: _text_of(each) for name, each in wording.get("values", {}).items()}
    if "plural" in wording:
        return say_count(wording["template"], wording["plural"], int(values.pop("count")), **values)
    if "context" in wording:
        return say_as(wording["context"], wording["template"], **values)
    return say(wording["template"], **values)
