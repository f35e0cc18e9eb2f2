"""The titles that only the console shows, beside the common ones."""

from gateway.locale import say, say_as
from gateway.titles import TITLES

LABELS = {
    **TITLES,
    "span": {
        "hour": say_as("span", "Hour"),
        "day": say_as("span", "Day"),
        "month": say_as("span", "30 days"),
    },
    "step": {
        "hour": say_as("step", "per minute"),
        "day": say_as("step", "per half hour"),
        "month": say_as("step", "per 12 hours"),
    },
    "force": {
        "delivery_unknown": say("Send it again, although it may already have arrived"),
        "outside_time_window": say("Accept its signing time"),
        "answer_mismatch": say("Deliver it without tying it to a message"),
    },
    "error": {
        "bad_request": say("The request is malformed."),
        "unauthenticated": say("Log in first."),
        "forbidden": say("The form is out of date or came from another site. Reload the page and try again."),
        "not_found": say("There is no such page, message or file."),
        "method_not_allowed": say("This page cannot be opened that way."),
        "timeout": say("The file came too slowly."),
        "conflict": say("The message's present state does not allow this."),
        "too_large": say("The file is larger than the limit."),
        "unsupported_encoding": say("A compressed request is not accepted."),
        "bad_parameter": say("The address or the form has a wrong value."),
        "unreadable": say("The file cannot be read."),
        "invalid_document": say("The document does not fit its schema."),
        "refused": say("The gateway refused this."),
        "too_many_requests": say("Too many requests. Try again later."),
        "internal_error": say("The gateway failed. Its log has the cause."),
        "unavailable": say("The journal or another service does not answer. Try again later."),
    },
}
