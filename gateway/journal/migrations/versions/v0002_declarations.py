"""Declarations, running counts and search. Existing messages stay as they are, and so do their seals."""

from contextlib import suppress
from itertools import product

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, LargeBinary, Text, false, text
from sqlalchemy.exc import DBAPIError

revision = "0002"
down_revision = "0001"

_INDEXES = (
    ("declarations_number", "number", True),
    ("declarations_client", "client number", False),
    ("declarations_state", "state number", False),
    ("declarations_client_state", "client state number", False),
)
_SPARSE_INDEXES = (
    ("messages_procedure", "procedure number", "procedure"),
    ("declarations_attention", "attention_at number", "attention_at"),
    ("declarations_client_attention", "client attention_at number", "attention_at"),
)


def upgrade() -> None:
    for name in ("procedure", "cause", "wording"):
        op.add_column("messages", Column(name, Text))
    op.add_column("operators", Column("signers", Text))
    op.add_column("events", Column("wording", Text))
    op.add_column("contents", Column("wording", LargeBinary))
    op.add_column("messages", Column("may_have_arrived", Boolean, nullable=False, server_default=false()))
    required = "client message_id name document_type state search status exchange"
    op.create_table(
        "declarations",
        Column("id", Text, primary_key=True),
        *(Column(name, BigInteger, nullable=False) for name in ("number", "created_at", "updated_at")),
        Column("attention_at", BigInteger),
        Column("is_open", Boolean, nullable=False),
        *(Column(name, Text, nullable=False) for name in required.split()),
        *(
            Column(name, Text)
            for name in ("document_id", "route", "customs_code", "corrects", "corrected_by")
        ),
    )
    for table, owner in (("declaration_keys", "declaration_id"), ("kept_answers", "message_id")):
        columns = (Column(name, Text, primary_key=True) for name in ("key", owner))
        op.create_table(table, *columns, sqlite_with_rowid=False)
    op.create_index("kept_answers_message", "kept_answers", ["message_id"])
    op.create_table(
        "signing_requests",
        Column("id", Text, primary_key=True),
        *(Column(name, Text, nullable=False) for name in ("message_id", "signer", "draft_sha256")),
        Column("position", Integer, nullable=False),
        *(Column(name, Boolean, nullable=False) for name in ("is_offered", "is_stamped")),
        *(Column(name, LargeBinary, nullable=name == "cms") for name in ("octets", "cms", "draft")),
    )
    op.create_index("signing_requests_message", "signing_requests", ["message_id"])
    for name, names, unique in _INDEXES:
        op.create_index(name, "declarations", names.split(), unique=unique)
    for name, names, present in _SPARSE_INDEXES:
        where = text(f'"{present}" IS NOT NULL')
        op.create_index(
            name, name.partition("_")[0], names.split(), sqlite_where=where, postgresql_where=where
        )
    op.drop_index("messages_state", "messages")
    op.create_index("messages_state", "messages", ["state", "number"])
    _count()
    # The extension or the tokenizer may be lacking. Search then reads every row.
    with suppress(DBAPIError), op.get_bind().begin_nested():
        _prepare_search()


def _count() -> None:
    op.create_table(
        "counts",
        Column("series", Text, primary_key=True),
        Column("slot", BigInteger, primary_key=True, autoincrement=False),
        *(Column(name, Text, primary_key=True) for name in ("client", "name")),
        Column("amount", BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    op.execute("INSERT INTO counts SELECT 'messages', 0, client, state, count(*) FROM messages GROUP BY 3, 4")
    for series, minutes in (("12h", 720), ("30m", 30), ("1m", 1)):
        slot = f"at / {minutes * 60_000_000}"
        op.execute(
            f"INSERT INTO counts SELECT '{series}', {slot}, '', kind, count(*) FROM events GROUP BY 2, 4"
        )


def _prepare_search() -> None:
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    if not is_sqlite:
        op.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
    kinds = (
        ("", "trigram case_sensitive 1", "letters gin_trgm_ops"),
        ("_runs", "ascii", "string_to_array(letters, ' ')"),
    )
    for rows, (suffix, tokenizer, indexed) in product(("messages", "declarations"), kinds):
        name = f"search_{rows}{suffix}"
        if is_sqlite:
            options = f"tokenize = '{tokenizer}', detail = none, columnsize = 0"
            op.execute(f"CREATE VIRTUAL TABLE {name} USING fts5(letters, {options})")
        else:
            op.execute(f"CREATE TABLE {name} (rowid bigint PRIMARY KEY, letters text NOT NULL)")
            # Every search reads the whole list of pending entries, which by default grows to 4 MB.
            method = f"gin ({indexed}) WITH (gin_pending_list_limit = 512)"
            op.execute(f"CREATE INDEX {name}_letters ON {name} USING {method}")
    op.execute("CREATE TABLE search_mark (seq bigint PRIMARY KEY, hash text NOT NULL)")
    op.execute("INSERT INTO search_mark VALUES (0, '')")
