"""A company's own rules in ISO Schematron, run by lxml's XSLT with no access to files or the network."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from lxml import etree, isoschematron

from gateway.customs.rules.faults import Fault
from gateway.documents.elements import child_elements, field_text, local_name
from gateway.documents.files import read_file
from gateway.documents.reader import Element, read_xml
from gateway.documents.text import shorten
from gateway.errors import InputError, UsageError
from gateway.locale import say, with_values
from gateway.schema.problems import LIBRARY_WORDS
from transforms.markup import XML

_SCH, _SVRL = f"{{{isoschematron.SCHEMATRON_NS}}}", f"{{{isoschematron.SVRL_NS}}}"
_XSLT = "http://www.w3.org/1999/XSL/Transform"
_XSL = f"{{{_XSLT}}}"
_OTHER_FILES = (f"{_SCH}include", f"{_SCH}extends", f"{_XSL}include", f"{_XSL}import")
_BINDINGS = ("xslt", "xslt1", "xpath", "exslt")
# Without these, a rule whose context is a text never fires.
_VISIT_TEXT: dict[str, Any] = {"only-child-elements": "'false'", "visit-text": "'true'"}
# The skeleton's own path miscounts siblings whose names differ only in namespace. This gives "0 4 2 @name".
_PLACE = f"""<attribute xmlns="{_XSLT}" name="location">
  <for-each select="ancestor-or-self::*">
    <value-of select="concat(count(preceding-sibling::*), ' ')"/>
  </for-each>
  <if test="count(. | ../@*) = count(../@*)"><value-of select="concat('@', local-name())"/></if>
</attribute>"""


class Schematron:
    """One file, compiled. Raises UsageError, naming the file, if its rules cannot be compiled or run."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            schema = read_xml(read_file(path))
            _require_supported(schema)
            _require_well_made(schema)
            expanded = _expanded(schema)
            self._transform = etree.XSLT(
                _stylesheet(expanded), access_control=etree.XSLTAccessControl.DENY_ALL
            )
        except (InputError, etree.XSLTError) as error:
            raise self._unusable(error) from error
        tests = expanded.iter(f"{_SCH}assert", f"{_SCH}report")
        self.ids = frozenset(name for each in tests if (name := each.get("id")))

    def faults(self, document: Element) -> Iterator[Fault]:
        """One for each `assert` that fails and each `report` that fires."""
        try:
            outcome = self._transform(document)
        except etree.XSLTError as error:
            raise self._unusable(error) from error
        children = cache(child_elements)
        for found in outcome.iter(f"{_SVRL}failed-assert", f"{_SVRL}successful-report"):
            steps, _, attribute = found.get("location", "").partition("@")
            element = document
            for step in steps.split()[1:]:
                element = children(element)[int(step)]
            if attribute:
                value = next(text for name, text in element.items() if local_name(name) == attribute)
            else:
                value = "" if children(element) else field_text(element) or ""
            message = _words(found.find(f"{_SVRL}text")) or shorten(found.get("test", ""), LIBRARY_WORDS)
            expected = _words(found.find(f"{_SVRL}diagnostic-reference"))
            yield Fault(
                element, message, shorten(value) or None, expected or None, attribute, found.get("id")
            )

    def _unusable(self, error: Exception) -> UsageError:
        cause = with_values(str(error), lambda each: shorten(" ".join(each.split()), LIBRARY_WORDS))
        return UsageError(say("the rules in {path} cannot be used: {cause}", path=self._path, cause=cause))


def _require_supported(schema: Element) -> None:
    if schema.tag != f"{_SCH}schema":
        raise InputError(
            say("the root must be schema, in the namespace {name}", name=isoschematron.SCHEMATRON_NS)
        )
    if (binding := schema.get("queryBinding", "xslt")).lower() not in _BINDINGS:
        raise InputError(
            say("queryBinding is {binding}, and only xslt, which is XPath 1.0, is supported", binding=binding)
        )
    for each in schema.iter(f"{_SCH}pattern", *_OTHER_FILES):
        if "href" in each.attrib or "documents" in each.attrib:
            raise InputError(
                say("line {line} names another file, and rules may read none", line=each.sourceline)
            )


def _expanded(schema: Element) -> "etree._ElementTree[Element]":
    """The skeleton finds an abstract pattern's parameters by the id of the instance, which is optional."""
    for number, pattern in enumerate(schema.iterfind(f"{_SCH}pattern[@is-a]")):
        pattern.set("id", pattern.get("id", f"instance.{number}"))
    return isoschematron.iso_abstract_expand(schema)


def _require_well_made(schema: Element) -> None:
    """A misspelt element would otherwise be passed over, and its rule would never fire."""
    grammar = isoschematron.schematron_schema_valid
    if isinstance(grammar, etree.RelaxNG) and not grammar.validate(schema):
        raise InputError(
            say("this is not valid Schematron: {message}", message=next(iter(grammar.error_log)).message)
        )


def _stylesheet(schema: "etree._ElementTree[Element]") -> "etree._ElementTree[Element]":
    on_text = any("text()" in each.get("context", "") for each in schema.iter(f"{_SCH}rule"))
    sheet = isoschematron.iso_svrl_for_xslt1(schema, **(_VISIT_TEXT if on_text else {}))
    for words in sheet.iter(f"{_SVRL}text", f"{_SVRL}diagnostic-reference"):
        words.set(f"{{{XML}}}space", "preserve")  # or two values with only a space between them run together
    for place in sheet.findall(f".//{_XSL}attribute[@name='location']"):
        place[:] = list(etree.fromstring(_PLACE))
    return sheet


def _words(element: Element | None) -> str:
    return shorten(" ".join((field_text(element) or "").split()), LIBRARY_WORDS)
