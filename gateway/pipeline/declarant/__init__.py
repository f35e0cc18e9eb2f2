"""What a declarant may do beyond submitting: reply about a declaration, and keep an archive.

Each function checks what it can, queues one message and returns it. Workers then sign and send it, and so
does `Pipeline.finish`. A request that the declaration's state does not allow raises RejectedError.
"""
