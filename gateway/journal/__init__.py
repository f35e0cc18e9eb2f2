"""The source of truth: every message, its bytes and its history, on SQLite or PostgreSQL.

`database.Journal` is the connection. The functions of the other modules take it as their first argument.
"""
