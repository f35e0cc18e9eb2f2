"""The ways in: files, hot folders and queues."""
