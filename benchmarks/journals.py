"""Journals for the benchmarks: a PostgreSQL database that is dropped afterwards, and rows made by SQL."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from hashlib import md5

from gateway.journal import counting, search
from gateway.journal.database import Journal
from gateway.journal.tables import ticks

_TICK = timedelta(microseconds=1)
_SPAN = timedelta(days=30) // _TICK
_SPARSE = 20  # so many wait or need action, whatever the size
# Each message is a declaration. Only what is searched and counted is real.
_ROWS = """
CREATE TEMPORARY TABLE made AS
WITH RECURSIVE numbers(n) AS (SELECT CAST(1 AS bigint) UNION ALL SELECT n + 1 FROM numbers WHERE n < {size})
SELECT n, {id} AS id, {declaration} AS declaration, {document} AS document, {envelope} AS envelope,
    'ДТ-' || (1000000 + n) || '.xml' AS name, 'дт-' || (1000000 + n) || '.xml' AS folded,
    '10005030/211226/' || (3000000 + n) AS registration, 'client' || n % 5 AS client,
    {start} + n * {pace} AS at, n % ({size} / {sparse}) = 0 AS waits,
    CASE WHEN n % ({size} / {sparse}) = 0 THEN 'held'
        WHEN n % 47 = 0 THEN 'rejected' ELSE 'delivered' END AS state
FROM numbers;
INSERT INTO messages (id, number, state, received_at, updated_at, attempts, token, takeovers, integrity_only,
    client, batch, name, options, fingerprint, original_sha256, document_id, envelope_id, search)
SELECT id, 3 * n - 2, state, at, at, 0, 1, 0, FALSE, client, '', name, '{{}}', id, '', document, envelope,
    id || '\n' || folded || '\n' || document || '\nesadout_cu\n' || envelope || '\n7700000000\n10005030'
FROM made;
INSERT INTO declarations (id, number, created_at, updated_at, attention_at, is_open, client, message_id, name,
    document_type, document_id, state, status, exchange, search)
SELECT declaration, 3 * n - 1, at, at, CASE WHEN waits THEN at END, waits, client, id, name, 'ESADout_CU',
    document, CASE state WHEN 'held' THEN 'registered' WHEN 'rejected' THEN 'refused' ELSE 'released' END,
    '{{"state": "released"}}', '{{}}',
    declaration || '\n' || folded || '\n' || document || '\n' || registration || '\n' || envelope
FROM made;
INSERT INTO declaration_keys SELECT upper(document), declaration FROM made UNION ALL
SELECT registration, declaration FROM made ORDER BY 1;
INSERT INTO events (seq, at, message_id, client, kind, note_sha256, seal_before, seal_after, hash)
SELECT 3 * n - back, at, CASE back WHEN 1 THEN declaration ELSE id END, client,
    CASE back WHEN 2 THEN 'received' WHEN 1 THEN 'declaration' ELSE state END, '', '', 'x', 'x'
FROM made, (SELECT 2 AS back UNION ALL SELECT 1 UNION ALL SELECT 0) AS steps ORDER BY 1;
UPDATE head SET seq = 3 * {size};
INSERT INTO counts SELECT 'messages', 0, client, state, count(*) FROM messages GROUP BY 3, 4;
INSERT INTO counts SELECT 'declarations', 0, client, state, count(*) FROM declarations GROUP BY 3, 4;
DROP TABLE made"""
_SLOTS = "INSERT INTO counts SELECT '{}', at / {}, '', kind, count(*) FROM events GROUP BY 2, 4"


@contextmanager
def database(server: str | None) -> Iterator[dict[str, str]]:
    """The section [journal] for a new database on that server, or for SQLite without one."""
    if server is None:
        yield {}
        return
    import psycopg

    name = f"eais_benchmark_{secrets.token_hex(6)}"
    with psycopg.connect(f"{server}/postgres", autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} ENCODING UTF8 LOCALE 'C' TEMPLATE template0")
        try:
            yield {"url": f"{server}/{name}"}
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def made_id(kind: str, number: int) -> str:
    digits = md5(f"{kind}{number}".encode(), usedforsecurity=False).hexdigest()
    return f"{digits[:8]}-{digits[8:12]}-{digits[12:16]}-{digits[16:20]}-{digits[20:]}"


def fill(journal: Journal, size: int) -> None:
    """So many messages and as many declarations, spread over the last 30 days."""
    spelling = "made_id('{}', n)" if journal.is_sqlite else "CAST(CAST(md5('{}' || n) AS uuid) AS text)"
    ids = {kind: spelling.format(kind) for kind in ("id", "declaration", "document", "envelope")}
    start = ticks(journal.clock()) - _SPAN
    script = _ROWS.format(size=size, sparse=_SPARSE, start=start, pace=_SPAN // size, **ids).split(";")
    script += [_SLOTS.format(series, width // _TICK) for width, series in counting.WIDTHS.items()]
    with journal.writing() as connection:
        if journal.is_sqlite:
            connection.connection.create_function("made_id", 2, made_id)
            connection.exec_driver_sql("PRAGMA cache_size = -1000000")
        for statement in script if journal.is_sqlite else [*script, "ANALYZE"]:
            connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
    while search.catch_up(journal, lag=0):
        pass
    if not journal.is_sqlite:  # as autovacuum would have done over the years
        with journal.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql("VACUUM ANALYZE")
    journal.engine.dispose()  # with the large cache
