"""Half of a pair that comes by itself finds the rest in the journal, among the same client's messages."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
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
        if reader.takes_pairs and not each.error and (pair := earlier.pair_for(File(each.name, each.data))):
            with suppress(LimitError):
                whole = reader.pair(pair)
        yield whole


@dataclass
class _Earlier:
    journal: Journal
    client: str

    def pair_for(self, file: File) -> Pair | None:
        if is_signature_name(file.name) and is_detached(file.data):
            return self._with_content(file)
        return self._with_signatures(_as_pair(file)) if self._waiting else None

    def _with_content(self, signature: File) -> Pair | None:
        ids, names = self._recent
        name, bare = base_name(signature.name), None
        for position in sorted({*names.stated(name), *names.guessed(name)})[: limits.NAMESAKES]:
            if not (found := self._original(ids[position])):
                continue
            message, pair = found[0], _as_pair(File(found[0].name, found[1]))
            if not signs(signature.data, pair.content.data):
                continue
            content = File(
                signature.name.removesuffix(name) + base_name(pair.content.name), pair.content.data
            )
            if pair.signatures and message.reason in _SOUND:
                is_new = all(each.data != signature.data for each in pair.signatures)
                return Pair(content, pair.signatures + (signature,) * is_new)
            bare = bare or Pair(content, (signature,))
        return bare

    def _with_signatures(self, pair: Pair) -> Pair | None:
        names, added = Names([base_name(pair.content.name)]), list[File]()
        own = {each.data for each in pair.signatures}
        for key, name in self._waiting:
            is_named = names.stated(name) or names.guessed(name)
            found = self._original(key) if is_named and len(added) < limits.SIGNATURE_FILES else None
            if found and found[1] not in own and is_detached(found[1]) and signs(found[1], pair.content.data):
                added.insert(0, File(name, found[1]))
        return Pair(pair.content, (*pair.signatures, *added)) if added else None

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
