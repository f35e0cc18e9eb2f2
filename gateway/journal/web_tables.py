"""The tables of the HTTP API and the console. No secret is stored, only digests."""

from sqlalchemy import BigInteger, Column, Index, Table, Text

from gateway.journal.tables import Moment, metadata

tokens = Table(
    "tokens",
    metadata,
    Column("id", Text, primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("sha256", "client", "actions", "signers")),
    Column("created_at", Moment, nullable=False),
    Column("expires_at", Moment),
    Column("revoked_at", Moment),
    Index("tokens_sha256", "sha256", unique=True),
)

operators = Table(
    "operators",
    metadata,
    Column("name", Text, primary_key=True),
    Column("password_hash", Text, nullable=False),
    Column("signers", Text),
    Column("created_at", Moment, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("sha256", Text, primary_key=True),
    Column("operator", Text, nullable=False),
    Column("expires_at", Moment, nullable=False),
)

# The last event that each receiver has been told of.
webhooks = Table(
    "webhooks",
    metadata,
    Column("name", Text, primary_key=True),
    Column("seq", BigInteger, nullable=False),
)
