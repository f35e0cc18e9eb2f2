"""The messages in the source. `python -m tests.support.catalogues [PACKAGE...]` updates their .po files."""

import ast
import inspect
import io
import sys

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po
from jinja2.ext import babel_extract

from gateway.locale.catalogue import FOLDER

ROOT = FOLDER.parents[1]
RUSSIAN = FOLDER / "ru"
# The positions of the context, the template and its plural among a call's arguments.
CALLS = {
    "say": (None, 0, None),
    "say_later": (None, 0, None),
    "TransformError": (None, 0, None),
    "TransformLimitError": (None, 0, None),
    "say_as": (0, 1, None),
    "say_count": (None, 0, 1),
    "foreign": (None, 0, None),
    "_": (None, 0, None),
    "gettext": (None, 0, None),
    "pgettext": (0, 1, None),
    "ngettext": (None, 0, 1),
}


def sources():
    """By catalogue. The modules at the top share one."""
    found = {}
    for path in sorted([*(ROOT / "gateway").rglob("*"), *(ROOT / "transforms").rglob("*")]):
        parts = path.relative_to(ROOT).parts
        if path.suffix in (".py", ".html") and FOLDER not in path.parents:
            package = parts[1] if parts[0] == "gateway" and len(parts) > 2 else parts[0]
            found.setdefault(package, []).append(path)
    return found


def _message(call, arguments):
    return tuple(None if position is None else arguments[position] for position in CALLS[call])


def messages_in(path):
    """Each as (context, template, plural)."""
    if path.suffix == ".html":
        options = {"silent": "false", "trimmed": "true", "newstyle_gettext": "true"}
        for _, call, given, _ in babel_extract(io.BytesIO(path.read_bytes()), CALLS, (), options):
            message = _message(call, given if isinstance(given, tuple) else (given,))
            if message[1]:
                yield message
        return
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in CALLS:
            assert all(isinstance(each, ast.Constant) for each in node.args[:1]), f"{path}:{node.lineno}"
            yield _message(node.func.id, [getattr(each, "value", None) for each in node.args])
        elif _is_command(node) and ast.get_docstring(node):
            yield None, inspect.cleandoc(ast.get_docstring(node)), None


def _is_command(node):
    """A command's docstring is its help."""
    decorators = map(ast.unparse, node.decorator_list) if isinstance(node, ast.FunctionDef) else ()
    return any(".command(" in each or ".callback(" in each for each in decorators)


def messages_of(paths):
    found = {message for path in paths for message in messages_in(path)}
    return sorted(found, key=lambda message: (message[1], message[0] or ""))


def translations(file):
    """As Babel reads them."""
    with file.open("rb") as stream:
        return {
            (each.context, *(each.id if each.pluralizable else (each.id, None))): each.string
            for each in read_po(stream, locale="ru", abort_invalid=True)
            if each.id
        }


def update(package, new=None):
    """A message that is new to this package takes the Russian that another has for it."""
    file, known = RUSSIAN / f"{package}.po", {}
    for each in sorted(RUSSIAN.glob("*.po"), key=lambda each: each == file):
        known |= {key: value for key, value in translations(each).items() if value and all(value)}
    known |= new or {}
    catalog = Catalog(locale="ru", charset="utf-8")
    for message in messages_of(sources()[package]):
        context, template, plural = message
        catalog.add((template, plural) if plural else template, known.get(message), context=context)
    for each in catalog:
        each.flags.clear()
    stream = io.BytesIO()
    write_po(stream, catalog, width=0, omit_header=True)
    if not len(catalog):
        return file.unlink(missing_ok=True)
    fields = (
        "Language: ru",
        "Content-Type: text/plain; charset=UTF-8",
        f"Plural-Forms: {catalog.plural_forms}",
    )
    header = 'msgid ""\nmsgstr ""\n' + "".join(f'"{each}\\n"\n' for each in fields) + "\n"
    return file.write_bytes(header.encode() + stream.getvalue().rstrip() + b"\n")


if __name__ == "__main__":
    for name in sys.argv[1:] or sources():
        update(name)
