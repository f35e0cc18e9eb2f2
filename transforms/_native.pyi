from collections.abc import Callable

from lxml import etree

def transform(
    element: etree._Element,
    write: Callable[[bytes], object] | None,
    without_signatures: bool,
    in_scope: dict[str, str],
    max_depth: int,
    namespace_bytes: int,
    declared_bytes: int,
    declared_bytes_per_element: int,
    /,
) -> bytes | int | None: ...
def columns(
    root: etree._Element, by_parent: tuple[str, ...], distinct: tuple[str, ...], deep: bool, /
) -> tuple[dict[str, dict[etree._Element, str]], dict[str, set[str]]]: ...
