"""What pyhanko-certvalidator says of a path, in words of our own that can be translated."""

import re

from gateway.locale import say

_PLACE = re.compile(r"intermediate certificate (\d+)|the end-entity certificate|the certificate")


def explain_violation(error: Exception) -> str:
    """It has one class for all of them, so only the words tell them apart. Rare ones stay as they are."""
    said = str(error).removeprefix("The path could not be validated because ").rstrip(".")
    if said == "it exceeds the maximum path length":
        return say("it exceeds the maximum path length")
    if not (place := _PLACE.search(said)):
        return said
    which = (
        say("intermediate certificate {number}", number=place[1])
        if place[1]
        else say("the end-entity certificate")
    )
    if said.endswith("is not a CA"):
        return say("{certificate} is not a CA", certificate=which)
    if said.endswith("is not allowed to sign certificates"):
        return say("{certificate} is not allowed to sign certificates", certificate=which)
    if said.startswith("there is no valid set of policies"):
        return say("there is no valid set of policies for {certificate}", certificate=which)
    if "policy mapping for the" in said:
        return say("{certificate} maps to or from anyPolicy", certificate=which)
    if found := re.search(r"unsupported critical extensions?: (.*)", said):
        return say(
            "{certificate} has unknown critical extensions: {names}", certificate=which, names=found[1]
        )
    return said
