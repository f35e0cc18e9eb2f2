"""A short title for each stable code, for wherever people read one."""

from collections.abc import Mapping

from gateway.titles import documents, messages, procedure, reports, signatures

TITLES: Mapping[str, Mapping[str, str]] = {
    "reason": signatures.REASONS | documents.REASONS | messages.REASONS,
    **reports.TITLES,
    **messages.TITLES,
    **procedure.TITLES,
}


def title_of(table: str, code: object, tables: Mapping[str, Mapping[str, str]] = TITLES) -> str:
    """A code that a later version stored is shown as it is."""
    return tables[table].get(str(code).lower(), str(code))
