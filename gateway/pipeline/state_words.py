"""A state within a sentence. In English its code is the word."""

from gateway.locale import say_as

_WORDS: dict[str, str] = {
    each: each
    for each in (
        say_as("in a state", "opening"),
        say_as("in a state", "queued"),
        say_as("in a state", "not_sent"),
        say_as("in a state", "sent"),
        say_as("in a state", "accepted"),
        say_as("in a state", "refused"),
        say_as("in a state", "registered"),
        say_as("in a state", "documents_requested"),
        say_as("in a state", "suspended"),
        say_as("in a state", "released"),
        say_as("in a state", "partly_released"),
        say_as("in a state", "release_refused"),
        say_as("in a state", "withdrawn"),
        say_as("in a state", "delivered"),
        say_as("in a state", "rejected"),
        say_as("in a state", "duplicate"),
    )
}


def state_word(state: str) -> str:
    return _WORDS.get(state, state)
