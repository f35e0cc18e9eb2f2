"""What is done to one message, with no knowledge of the journal."""
