"""Alembic migrations. Name a new one `versions/vNNNN_what.py`, with NNNN as its revision."""
