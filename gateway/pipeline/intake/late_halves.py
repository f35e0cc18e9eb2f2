"""Half of a pair that comes by itself finds the rest in the journal, among the same client's messages."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from gateway import limits
from gateway.documents.archive import looks_like_zip
from gateway.documents.pairs import File, Pair, base_name, is_signature_name
from gateway.errors import InputError, LimitError
from gateway.journal import queries, recent
from gateway.journal.database import Journal
from gateway.journal.records import LOCAL, Message, Part, State, Submission
from gateway.pipeline.intake.files import Reader
from gateway.reasons.pipeline import PipelineReason
from gateway.signatures.pairs.finding import is_detached, signs
from gateway.signatures.pairs.names import Names

_LATEST, _LATEST_BYTES = 64, 32 * limits.MIB
# Nothing is known against the signatures of such a message.
_SOUND = (
    None,
    PipelineReason.UNEXPECTED_SIGNER,
    PipelineReason.NO_ROUTE,
    PipelineReason.DESTINATION_UNAVAILABLE,
    PipelineReason.DESTINATION_REFUSED,
    PipelineReason.DELIVERY_UNKNOWN,
)


def completed(
    journal: Journal, reader: Reader, submissions: Iterable[Submission], client: str = LOCAL
) -> Iterator[Submission]:
    """Names only say where to look: two halves are joined if the signature is over that very content."""
    earlier = _Earlier(journal, client)
    for each in submissions:
        whole = each
        if reader.takes_pairs and not each.error:
            if pair := earlier.pair_for(File(each.name, each.data)):
                with suppress(LimitError):
                    whole = reader.pair(pair)
            earlier.remember(File(whole.name, whole.data))
        yield whole


@dataclass
class _Earlier:
    journal: Journal
    client: str
    _latest: deque[File] = field(default_factory=deque)
    """Newest first. They came with the present file, as from one queue, so the journal may lack them yet."""

    def remember(self, file: File) -> None:
        while len(self._latest) >= _LATEST or sum(len(each.data) for each in self._latest) > _LATEST_BYTES:
            self._latest.pop()
        self._latest.appendleft(file)

    def pair_for(self, file: File) -> Pair | None:
        if is_signature_name(file.name) and is_detached(file.data):
            return self._with_content(file)
        is_awaited = self._waiting or any(is_signature_name(each.name) for each in self._latest)
        return self._with_signatures(_as_pair(file)) if is_awaited else None

    def _with_content(self, signature: File) -> Pair | None:
        name, bare = base_name(signature.name), None
        for file, is_sound in self._namesakes(name):
            if not signs(signature.data, (pair := _as_pair(file)).content.data):
                continue
            content = File(
                signature.name.removesuffix(name) + base_name(pair.content.name), pair.content.data
            )
            if pair.signatures and is_sound:
                is_new = all(each.data != signature.data for each in pair.signatures)
                return Pair(content, pair.signatures + (signature,) * is_new)
            bare = bare or Pair(content, (signature,))
        return bare

    def _namesakes(self, signature: str) -> Iterator[tuple[File, bool]]:
        """Newest first, each with whether nothing is known against its signatures."""
        latest = Names(base_name(each.name) for each in self._latest)
        yield from ((self._latest[each], True) for each in latest.meant(signature))
        ids, names = self._recent
        for position in names.meant(signature)[: limits.NAMESAKES]:
            if found := self._original(ids[position]):
                yield File(found[0].name, found[1]), found[0].reason in _SOUND

    def _with_signatures(self, pair: Pair) -> Pair | None:
        added, known = list[File](), {each.data for each in pair.signatures}
        for each in self._signatures_named(Names([base_name(pair.content.name)])):
            if len(added) == limits.SIGNATURE_FILES:
                break
            if each.data not in known and is_detached(each.data) and signs(each.data, pair.content.data):
                added.insert(0, each)
                known.add(each.data)
        return Pair(pair.content, (*pair.signatures, *added)) if added else None

    def _signatures_named(self, content: Names) -> Iterator[File]:
        for each in self._latest:
            if is_signature_name(name := base_name(each.name)) and content.meant(name):
                yield File(name, each.data)
        for key, name in self._waiting:
            if content.meant(name) and (found := self._original(key)):
                yield File(name, found[1])

    @cached_property
    def _recent(self) -> tuple[list[str], Names]:
        rows = recent.names(self.journal, self.client, limits.RECENT_MESSAGES)
        return [key for key, _ in rows], Names(base_name(name) for _, name in rows)

    @cached_property
    def _waiting(self) -> list[tuple[str, str]]:
        rows = recent.lone_signatures(self.journal, self.client, limits.LONE_SIGNATURES)
        return [(key, base_name(name)) for key, name in rows]

    def _original(self, key: str) -> tuple[Message, bytes] | None:
        message = queries.message(self.journal, key)
        if not message or (message.state, message.reason) == (State.REJECTED, PipelineReason.CANCELLED):
            return None
        data = queries.content(self.journal, message, Part.ORIGINAL)
        return None if data is None else (message, data)


def _as_pair(file: File) -> Pair:
    """A file that is no packed pair is content with no signatures yet."""
    if looks_like_zip(file.data):
        with suppress(InputError):
            return Pair.unpack(file.data)
    return Pair(file, ())
