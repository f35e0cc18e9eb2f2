"""What pydantic and tomllib find wrong, as sentences that can be translated."""

from collections.abc import Mapping
from typing import Any

from gateway.locale import joined, say
from gateway.locale.foreign import foreign, recognised

_PYDANTIC = (
    foreign("must be a valid boolean"),
    foreign("must be a valid boolean, unable to interpret input"),
    foreign("must be a valid integer"),
    foreign("must be a valid integer, got a number with a fractional part"),
    foreign("must be a valid integer, unable to parse string as an integer"),
    foreign("must be a valid number"),
    foreign("must be a valid number, unable to parse string as a number"),
    foreign("must be a finite number"),
    foreign("must be a valid string"),
    foreign("must be a valid list"),
    foreign("must be greater than or equal to {bound}"),
    foreign("must be greater than {bound}"),
    foreign("must be less than or equal to {bound}"),
    foreign("must be less than {bound}"),
    foreign("String should match pattern {pattern}"),
    foreign("Field required"),
    foreign("Extra inputs are not permitted"),
)
_TOML = (
    foreign("{cause} (at line {line}, column {column})"),
    foreign("{cause} (at end of document)"),
    foreign("Invalid statement"),
    foreign("Invalid value"),
    foreign("Invalid initial character for a key part"),
    foreign("Invalid hex value"),
    foreign("Illegal character {character}"),
    foreign("Found invalid character {character}"),
    foreign("Unescaped '\\' in a string"),
    foreign("Unterminated string"),
    foreign("Unclosed array"),
    foreign("Unclosed inline table"),
    foreign("Cannot overwrite a value"),
    foreign("Cannot declare {table} twice"),
    foreign("Expected newline or end of document after a statement"),
    foreign("Expected '=' after a key in a key/value pair"),
    foreign("Expected ']' at the end of a table declaration"),
    foreign("Expected ']]' at the end of an array declaration"),
    foreign("Expected {character}"),
)


def value_fault(error: Mapping[str, Any]) -> str:
    """One of a ValidationError's errors, without its place."""
    facts = error.get("ctx", {})
    match error["type"]:
        case "value_error" if "error" in facts:
            return str(facts["error"])
        case "enum" | "literal_error":
            return say("must be {expected}", expected=joined(say(" or "), facts["expected"].split(" or ")))
        case "too_short" | "string_too_short":
            return say("its length must be at least {length}", length=facts["min_length"])
        case "too_long" | "string_too_long":
            return say("its length must be at most {length}", length=facts["max_length"])
    return recognised(error["msg"].replace("Input should", "must"), _PYDANTIC)


def toml_fault(error: Exception) -> str:
    return recognised(str(error), _TOML)
