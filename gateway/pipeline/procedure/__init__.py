"""What a message does to its declaration, and what has to follow from it.

All of it happens in the transaction that stores the message, so a crash leaves both or neither.
"""
