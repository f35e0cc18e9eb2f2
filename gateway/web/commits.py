"""Group commit: the requests that wait while one commit is being made share the next."""

from collections import deque
from concurrent.futures import Executor, Future

from gateway.journal import intake
from gateway.journal.database import Journal
from gateway.journal.records import Receipt

_GROUP = 64


class Commits:
    """`writer` has one thread."""

    def __init__(self, journal: Journal, writer: Executor) -> None:
        self._journal, self._writer = journal, writer
        self._waiting: deque[tuple[intake.Request, Future[Receipt]]] = deque()

    def accept(self, request: intake.Request) -> Future[Receipt]:
        """The receipt comes only when the request is on disk."""
        future = Future[Receipt]()
        self._waiting.append((request, future))
        self._writer.submit(self._commit)
        return future

    def _commit(self) -> None:
        taken = [self._waiting.popleft() for _ in range(min(len(self._waiting), _GROUP))]
        group = [(request, future) for request, future in taken if future.set_running_or_notify_cancel()]
        if not group:
            return
        try:
            outcomes = intake.accept_together(self._journal, [request for request, _ in group])
        except Exception as error:  # none of them was stored, and each is told so
            for _, future in group:
                future.set_exception(error)
            return
        for (_, future), outcome in zip(group, outcomes, strict=True):
            if isinstance(outcome, Receipt):
                future.set_result(outcome)
            else:
                future.set_exception(outcome)
