"""libxml2's commonest complaints about well-formedness, in words that say what to mend."""

import re

from lxml import etree

from gateway.locale import say

_Code = etree.ErrorTypes
_AMPERSAND = say("an & must be written as &amp;")
_BAD_CHARACTER = say("it holds a control character, or another that XML does not allow")
_BAD_DECLARATION = say("the XML declaration is malformed")
_UNQUOTED = say("an attribute needs a value in quotation marks")
_PLAIN: dict[int, str] = {
    _Code.ERR_ENTITYREF_SEMICOL_MISSING: _AMPERSAND,
    _Code.ERR_INVALID_CHAR: _BAD_CHARACTER,
    _Code.ERR_NAME_REQUIRED: say("a name is missing or malformed; in text, write < as &lt; and & as &amp;"),
    _Code.ERR_DOCUMENT_END: say("something follows the end of the root element"),
    _Code.ERR_DOCUMENT_EMPTY: say("the root element is missing"),
    _Code.ERR_GT_REQUIRED: say("a tag is not closed with >"),
    _Code.ERR_ATTRIBUTE_NOT_STARTED: _UNQUOTED,
    _Code.ERR_ATTRIBUTE_WITHOUT_VALUE: _UNQUOTED,
    _Code.ERR_ATTRIBUTE_NOT_FINISHED: say("an attribute's value lacks its closing quotation mark"),
    _Code.ERR_LT_IN_ATTRIBUTE: say("an attribute's value holds <, or lacks its closing quotation mark"),
    _Code.ERR_SPACE_REQUIRED: say("a space or > is missing in a tag"),
    _Code.ERR_COMMENT_NOT_FINISHED: say("a comment is not closed"),
    _Code.ERR_HYPHEN_IN_COMMENT: say("a comment may not hold two hyphens in a row"),
    _Code.ERR_CDATA_NOT_FINISHED: say("a CDATA section is not closed"),
    _Code.ERR_RESERVED_XML_NAME: say("the XML declaration may stand only at the very start"),
    _Code.ERR_VERSION_MISSING: _BAD_DECLARATION,
    _Code.ERR_XMLDECL_NOT_FINISHED: _BAD_DECLARATION,
}


def explain_syntax(error: etree.XMLSyntaxError) -> str:
    """The fault and its place. One that has no words here keeps libxml2's."""
    cause = _PLAIN.get(error.code) or _naming(error.code, error.msg)
    if cause is None:
        return error.msg
    line, column = error.position
    return say("{cause}, line {line}, column {column}", cause=cause, line=line, column=column)


def _naming(code: int, said: str) -> str | None:
    """lxml gives the names involved only within the message."""
    if code == _Code.ERR_TAG_NAME_MISMATCH and (
        found := re.search(r": (\S+) line (\d+) and ([^\s,]+)", said)
    ):
        return say(
            "the element {name} from line {line} is closed by the tag of {other}",
            name=found[1],
            line=found[2],
            other=found[3],
        )
    if code == _Code.ERR_TAG_NOT_FINISHED and (found := re.search(r"in tag (\S+) line (\d+)", said)):
        return say(
            "the file ends before the element {name} from line {line} does", name=found[1], line=found[2]
        )
    if code == _Code.ERR_UNDECLARED_ENTITY and (found := re.search(r"'(\S+)'", said)):
        return say("XML has no entity &{name}; (write the character itself)", name=found[1])
    if code == _Code.ERR_ATTRIBUTE_REDEFINED and (found := re.search(r"Attribute (\S+)", said)):
        return say("an element has the attribute {name} twice", name=found[1])
    if code == _Code.NS_ERR_UNDEFINED_NAMESPACE and (found := re.search(r"prefix (\S+)", said)):
        return say("the namespace prefix {name} is not declared", name=found[1])
    return None
