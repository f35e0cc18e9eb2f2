"""From the arguments of `eais verify` to an outcome for each file or pair."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gateway.cli.streams import read_input, source_of
from gateway.signatures.pairs import checking
from gateway.signatures.pairs.checking import Checked
from gateway.signatures.pairs.finding import Group, Member, groups, with_contents
from gateway.verifier import Requirements, Verifier


@dataclass(frozen=True, slots=True)
class Run:
    """With `detached`, from --content, nothing is looked for. `keep` lets a pipe be read again."""

    verifier: Verifier
    requirements: Requirements
    detached: Mapping[str, bytes | Path]
    keep: bool

    def over(self, paths: Sequence[Path]) -> Iterator[Checked]:
        named = paths if self.detached else with_contents(paths)
        members = [Member(str(each), partial(read_input, each), source_of(each)) for each in named]
        for group in map(Group, members) if self.detached else groups(members, detached_only=True):
            try:
                yield from self._group(group)
            except checking.FAULTS as error:
                yield Checked(group, error)

    def _group(self, group: Group) -> Iterator[Checked]:
        file, verify = group.file, partial(self.verifier.verify, requirements=self.requirements)
        if group.signatures:
            yield from checking.verify_groups(verify, [group])
        elif file.path and file.path.is_dir() and not self.detached:
            yield from checking.verify_folder(verify, file.path)
        else:
            held = [file.read()]  # popped, so that the octets can go once they are parsed
            if not self.detached and checking.is_plain_archive(held[0]):
                yield from checking.verify_archive(verify, file, held.pop())
                return
            if self.keep:
                group = Group(Member.of_bytes(file.name, held[0]))
            try:
                report = self.verifier.verify(
                    held.pop(), content=self.detached, requirements=self.requirements
                )
            except checking.FAULTS as error:
                yield Checked(group, error)
            else:
                yield Checked(group, report)
