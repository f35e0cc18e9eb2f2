"""The first tables."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, LargeBinary, Text

revision = "0001"
down_revision = None

_INDEXES = (
    ("messages_fingerprint", "fingerprint", True),
    ("messages_number", "number", True),
    ("messages_client", "client number", False),
    ("messages_due", "due_at number", False),
    ("messages_state", "state updated_at", False),
    ("messages_envelope", "envelope_id", False),
    ("messages_document", "document_id", False),
    ("messages_answers", "answers", False),
    ("batches_key", "client idempotency_key", True),
    ("items_message", "message_id batch", False),
    ("events_message", "message_id seq", False),
    ("events_at", "at", False),
    ("tokens_sha256", "sha256", True),
)


def _keys(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind, primary_key=True, autoincrement=False) for name in names.split()]


def _required(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names.split()]


def _optional(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names.split()]


def upgrade() -> None:
    op.create_table(
        "messages",
        *_keys(Text, "id"),
        *_required(BigInteger, "number received_at updated_at"),
        *_optional(BigInteger, "due_at"),
        *_required(Integer, "attempts token takeovers"),
        *_required(Boolean, "integrity_only"),
        *_required(Text, "state client batch name options fingerprint original_sha256 search"),
        *_optional(Text, "direction reason note document_type document_id message_type customs_code"),
        *_optional(Text, "principal envelope_id route destination duplicate_of answers result_code"),
        *_optional(Text, "signed_sha256 report_sha256 content_sha256 identity file_name staged owner"),
    )
    op.create_table("contents", *_keys(Text, "message_id part"), *_required(LargeBinary, "deflated"))
    op.create_table("identities", *_keys(Text, "identity"), *_required(Text, "content_sha256 message_id"))
    op.create_table(
        "batches",
        *_keys(Text, "id"),
        *_required(Text, "client"),
        *_required(BigInteger, "received_at"),
        *_required(Integer, "size"),
        *_optional(Text, "idempotency_key request_sha256"),
    )
    op.create_table(
        "items",
        *_keys(Text, "batch"),
        *_keys(Integer, "position"),
        *_required(Boolean, "known"),
        *_required(Text, "name message_id"),
    )
    op.create_table(
        "events",
        *_keys(BigInteger, "seq"),
        *_required(BigInteger, "at"),
        *_required(Text, "message_id client kind note_sha256 seal_before seal_after hash"),
        *_optional(Text, "reason note"),
    )
    head = op.create_table("head", *_keys(BigInteger, "seq"), *_required(Text, "hash"))
    op.bulk_insert(head, [{"seq": 0, "hash": ""}])
    op.create_table(
        "tokens",
        *_keys(Text, "id"),
        *_required(Text, "sha256 client actions signers"),
        *_required(BigInteger, "created_at"),
        *_optional(BigInteger, "expires_at revoked_at"),
    )
    op.create_table(
        "operators",
        *_keys(Text, "name"),
        *_required(Text, "password_hash"),
        *_required(BigInteger, "created_at"),
    )
    op.create_table(
        "sessions", *_keys(Text, "sha256"), *_required(Text, "operator"), *_required(BigInteger, "expires_at")
    )
    op.create_table("webhooks", *_keys(Text, "name"), *_required(BigInteger, "seq"))
    for name, columns, unique in _INDEXES:
        op.create_index(name, name.partition("_")[0], columns.split(), unique=unique)
