"""Checks beyond the schema: what customs would refuse in a document that fits it."""
