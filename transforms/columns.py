"""The texts of chosen elements, gathered in one pass.

`_in_python` is the definition. _native.c does the same faster, and the tests hold the two equal.
"""

from functools import lru_cache
from typing import Any

from lxml import etree

from transforms import eais
from transforms.markup import Element

Names = tuple[str, ...]
Columns = tuple[dict[str, dict[Element, str]], dict[str, set[str]]]

_PROBE = '<a xmlns="urn:a"><b>1</b><b> 2<!--c-->3</b><c><b/></c></a>'


def columns(root: Element, by_parent: Names, distinct: Names, *, deep: bool = True) -> Columns:
    """The stripped own texts of the descendants with these local names. Without `deep`, of children only.

    Those in `by_parent` are keyed by their parents, and of several in one parent the last counts. Those in
    `distinct` come as sets. A name that does not occur is left out.
    """
    return (_native.columns if ACCELERATED else _in_python)(root, by_parent, distinct, deep)


def _in_python(root: Element, by_parent: Names, distinct: Names, deep: bool, /) -> Columns:
    keyed: dict[str, dict[Element, str]] = {}
    sets: dict[str, set[str]] = {}
    by_tag: dict[object, tuple[dict[Any, str] | None, set[str] | None]] = {}
    find = root.iterdescendants if deep else root.iterchildren
    for element in find(_tags(by_parent + distinct)) if by_parent or distinct else ():
        if (tag := element.tag) not in by_tag:
            name = str(tag).rpartition("}")[2]
            by_tag[tag] = (
                keyed.setdefault(name, {}) if name in by_parent else None,
                sets.setdefault(name, set()) if name in distinct else None,
            )
        column, texts = by_tag[tag]
        text = element.text or ""
        text = (text + "".join([child.tail or "" for child in element]) if len(element) else text).strip()
        if column is not None:
            column[element.getparent()] = text
        if texts is not None:
            texts.add(text)
    return keyed, sets


@lru_cache(maxsize=8)
def _tags(names: Names) -> Names:
    return tuple(f"{{*}}{name}" for name in dict.fromkeys(names))


def _passes_self_check() -> bool:
    root = etree.fromstring(_PROBE)
    try:
        return _native.columns(root, ("b",), (), True) == ({"b": {root: "23", root[2]: ""}}, {})
    except (AttributeError, TypeError):  # built from an older source, or beside an lxml with another API
        return False


ACCELERATED: bool = False
if eais.ACCELERATED:
    import transforms._native as _native

    ACCELERATED = _passes_self_check()
