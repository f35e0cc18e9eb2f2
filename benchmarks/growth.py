"""What search, the chart, status and the list of declarations cost in a journal ten times as large.

    python benchmarks/growth.py [--size 100000] [--postgresql postgresql://user@host]

The two journals take turns. Each job makes the queries of one page or command, and nothing else. The figures
are lower quartiles: of processor time for SQLite, and of elapsed time for PostgreSQL.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from journals import database, fill, made_id

from gateway.journal import queries
from gateway.journal.database import Journal
from gateway.journal.declarations import queries as declarations
from gateway.journal.records import PENDING, State
from gateway.settings.loading import make_settings
from gateway.web.console.chart import Span, chart

Job = Callable[[Journal, int], object]


def messages(journal: Journal, text: str | None = None, *states: State) -> object:
    found = queries.page(journal, queries.Filter(text=text, states=states), limit=20)
    assert found, text
    return queries.counts(journal, queries.Filter(text=text))


def declared(journal: Journal, text: str | None = None) -> object:
    wanted = declarations.Filter(text=text)
    found = declarations.page(journal, wanted, action_first=True)
    assert found, text
    return declarations.counts(journal, wanted), declarations.needing_action(journal, wanted)


JOBS: dict[str, Job] = {
    "status": lambda journal, _: messages(journal, None, State.HELD, *PENDING),
    "status, the delivered": lambda journal, _: messages(journal, None, State.DELIVERED),
    "chart, 30 days": lambda journal, _: chart(journal, Span.MONTH),
    "declarations": lambda journal, _: declared(journal),
    "search, DocumentID": lambda journal, n: messages(journal, made_id("document", n)),
    "search, 8 characters of an id": lambda journal, n: messages(journal, made_id("id", n)[:8]),
    "search, file name": lambda journal, n: messages(journal, f"ДТ-{1_000_000 + n}"),
    "declarations, whole number": lambda journal, n: declared(journal, f"10005030/211226/{3_000_000 + n}"),
    "declarations, end of a number": lambda journal, n: declared(journal, str(3_000_000 + n)),
    "declarations, part of an id": lambda journal, n: declared(journal, made_id("document", n)[:8]),
}


def compare(job: Job, journals: dict[int, Journal], rounds: int) -> list[float]:
    times: dict[int, list[float]] = {size: [] for size in journals}
    for turn in range(1, rounds + 1):
        for size, journal in journals.items():
            clock = time.process_time if journal.is_sqlite else time.perf_counter
            started = clock()
            job(journal, 1 + turn * 7_654_321 % size)
            times[size].append(clock() - started)
    return [1000 * statistics.quantiles(each)[0] for each in times.values()]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--size", type=int, default=100_000, help="messages in the smaller journal")
    parser.add_argument("--rounds", type=int, default=40)
    parser.add_argument("--postgresql", metavar="URL", help="a server on which databases may be made")
    given = parser.parse_args()
    with ExitStack() as stack:
        journals = {}
        for size in (given.size, 10 * given.size):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            settings = make_settings({"journal": stack.enter_context(database(given.postgresql))}, folder)
            journals[size] = stack.enter_context(closing(Journal(settings)))
            fill(journals[size], size)
        print(f"| Job | {given.size:,} | {10 * given.size:,} | Ratio |")
        for name, job in JOBS.items():
            small, large = compare(job, journals, given.rounds)
            print(f"| {name} | {small:.1f} ms | {large:.1f} ms | {large / small:.2f} |", flush=True)


if __name__ == "__main__":
    main()
