"""What a message is to a declaration's procedure, and what customs has decided."""

from gateway.locale import say, say_as

TITLES = {
    "role": {
        "open": say_as("role", "Request to open a procedure"),
        "declaration": say_as("role", "Declaration"),
        "response": say_as("role", "Requested document"),
        "withdraw": say_as("role", "Request to withdraw"),
        "close": say_as("role", "Request to close the procedure"),
        "create_archive": say_as("role", "Request for an archive"),
        "add_to_archive": say_as("role", "Document for the archive"),
        "receipt": say_as("role", "Receipt"),
        "notice": say_as("role", "Notice"),
        "acceptance": say_as("role", "Passed on to the office"),
        "error": say_as("role", "Error"),
        "permit": say_as("role", "Permit to open the procedure"),
        "registration": say_as("role", "Registration"),
        "refusal": say_as("role", "Refusal to register"),
        "request": say_as("role", "Request for documents"),
        "decision": say_as("role", "Decision"),
        "withdrawal": say_as("role", "Permit to withdraw"),
        "denial": say_as("role", "Request turned down"),
        "closure": say_as("role", "The procedure is closed"),
        "archive_result": say_as("role", "Answer of the archive"),
    },
    "outcome": {
        "released": say_as("outcome", "Released"),
        "refused": say_as("outcome", "Release refused"),
        "withdrawn": say_as("outcome", "Withdrawn"),
        "suspended": say_as("outcome", "Release suspended"),
        "pending": say_as("outcome", "No final decision"),
        "by_goods": say_as("outcome", "Differs by goods"),
        "none": say_as("outcome", "Unknown code"),
    },
    "tie": {
        "header": say("Tied to this declaration only by an unsigned header."),
        "early": say("It quotes a number or a procedure that the declaration does not have yet."),
        "disagrees": say("Its signed content disagrees with this declaration, so it does not count."),
    },
}
