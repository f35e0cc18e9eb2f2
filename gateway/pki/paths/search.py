"""Finding the paths from a certificate to the trust anchors.

The search runs down from the anchors and follows only signatures that hold. However many certificates a
message carries, one that no trusted key has signed costs a signature check and leads nowhere.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from gateway import limits
from gateway.errors import InputError, UnsupportedError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.extensions import profile_of
from gateway.pki.objects.names import NameKey
from gateway.pki.objects.signed import signature_of, working_key
from gateway.reasons.trust import TrustReason


class TooComplexError(Exception):
    """Not an InputError, so that nothing which passes over bad input can swallow it."""


class Budget:
    def __init__(self) -> None:
        self._left = limits.TRUST_STEPS

    def spend(self, steps: int = 1) -> None:
        self._left -= steps
        if self._left < 0:
            raise TooComplexError


@dataclass(frozen=True, slots=True)
class Path:
    """A certificate, and the path of its issuer. An anchor has no issuer."""

    certificate: Certificate
    key: bytes
    issuer: "Path | None" = None

    def __iter__(self) -> Iterator["Path"]:
        """This path and each shorter one, up to the anchor."""
        link: Path | None = self
        while link:
            yield link
            link = link.issuer

    @property
    def chain(self) -> tuple[Certificate, ...]:
        return tuple(link.certificate for link in self)


class Pool:
    """Certificates by subject."""

    def __init__(self, certificates: Iterable[Certificate], parent: "Pool | None" = None) -> None:
        self._parent = parent
        self._named: dict[NameKey, list[Certificate]] = {}
        self._issued: dict[NameKey, list[Certificate]] = {}
        self.certificates = tuple(dict.fromkeys(certificates))
        """Without those of the parent."""
        for certificate in self.certificates:
            self._named.setdefault(certificate.subject.key, []).append(certificate)
            self._issued.setdefault(certificate.issuer.key, []).append(certificate)

    def named(self, subject: NameKey) -> list[Certificate]:
        inherited = self._parent.named(subject) if self._parent else []
        return list(dict.fromkeys(inherited + self._named.get(subject, [])))

    def issued_by(self, issuer: NameKey) -> list[Certificate]:
        inherited = self._parent.issued_by(issuer) if self._parent else []
        return list(dict.fromkeys(inherited + self._issued.get(issuer, [])))


def is_readable(certificate: Certificate) -> bool:
    try:
        profile_of(certificate)
    except InputError:
        return False
    return True


class Search:
    """For one certificate. Once `paths` has ended without any, `obstacle` says why."""

    def __init__(self, target: Certificate, anchors: Pool, pool: Pool, budget: Budget) -> None:
        self._target, self._budget = target, budget
        self._roots: list[Certificate] = []
        self._below: defaultdict[NameKey, list[Certificate]] = defaultdict(list)
        self._dead_ends: list[Certificate] = []
        self._defects: dict[Certificate, tuple[TrustReason, str]] = {}
        self._gather(anchors, pool)

    def paths(self) -> Iterator[Path]:
        """The shortest first. Key identifiers only save work: real ones are sometimes wrong."""
        found = False
        for by_identifier in (True, False):
            for path in self._descend(by_identifier):
                found = True
                yield path
            if found:
                return

    def obstacle(self) -> tuple[TrustReason, str]:
        for certificate, defect in self._defects.items():
            if certificate == self._target or self._could_have_signed_below(certificate):
                return defect
        top = self._dead_ends[0] if self._dead_ends else None
        if top and top.is_self_issued:
            return TrustReason.NO_PATH, say(
                "the chain ends at {name}, which is not a trust anchor", name=top.subject.short
            )
        if top:
            return TrustReason.NO_PATH, say(
                "the certificate of the issuer {name} was not supplied", name=top.issuer.short
            )
        return TrustReason.NO_PATH, (
            say(
                "no trusted CA has the key that signed this chain for {name}; a CA may have several "
                "certificates under one name",
                name=self._target.issuer.short,
            )
        )

    def _gather(self, anchors: Pool, pool: Pool) -> None:
        """Collect whatever could stand above the target, going by names alone."""
        waiting = deque([self._target])
        while waiting:
            certificate = waiting.popleft()
            name = certificate.issuer.key
            if name not in self._below:
                self._roots += [each for each in anchors.named(name) if each != self._target]
                waiting += [each for each in pool.named(name) if each != self._target and is_readable(each)]
            self._below[name].append(certificate)
            if not anchors.named(name) and (certificate.is_self_issued or not pool.named(name)):
                self._dead_ends.append(certificate)

    def _descend(self, by_identifier: bool) -> Iterator[Path]:
        waiting = deque(Path(root, root.spki) for root in self._roots)
        while waiting:
            above = waiting.popleft()
            seen = {(link.certificate.subject.key, link.certificate.spki) for link in above}
            for certificate in self._below.get(above.certificate.subject.key, ()):
                is_target = certificate == self._target
                if not is_target and (certificate.subject.key, certificate.spki) in seen:
                    continue
                if by_identifier and _identifiers_match(certificate, above.certificate) is False:
                    continue
                if self._is_signed(certificate, above):
                    path = Path(certificate, working_key(certificate, above.key), above)
                    if is_target:
                        yield path
                    elif len(seen) + 1 < limits.PATH_LENGTH:
                        waiting.append(path)

    def _is_signed(self, certificate: Certificate, above: Path) -> bool:
        self._budget.spend()
        name = certificate.subject.short
        try:
            if signature_of(certificate).is_by(above.key):
                return True
        except UnsupportedError as error:
            message = say(
                "the signature on the certificate of {name} cannot be checked: {error}",
                name=name,
                error=error,
            )
            self._defects[certificate] = TrustReason.UNSUPPORTED_ALGORITHM, message
            return False
        if _identifiers_match(certificate, above.certificate):
            message = say(
                "the signature of {name} on the certificate of {subject} is wrong",
                name=above.certificate.subject.short,
                subject=name,
            )
            self._defects[certificate] = TrustReason.BAD_CERTIFICATE_SIGNATURE, message
        return False

    def _could_have_signed_below(self, certificate: Certificate) -> bool:
        below = self._below.get(certificate.subject.key, ())
        return any(_identifiers_match(each, certificate) is not False for each in below)


def _identifiers_match(certificate: Certificate, issuer: Certificate) -> bool | None:
    wanted = profile_of(certificate).authority_key
    return wanted == issuer.key_identifier if wanted and issuer.key_identifier else None
