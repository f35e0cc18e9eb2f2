"""A program that makes a detached CMS, so that a certified CSP does the signing."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from gateway import limits
from gateway.documents.files import read_file, size_text
from gateway.errors import CredentialError, InputError, PasswordError, ServiceError, UsageError, system_cause
from gateway.keys.passwords import VARIABLE
from gateway.locale import say
from gateway.pki.objects.armor import unarmor
from gateway.pki.objects.certificate import Certificate

PREFIX = "command:"
_INPUT, _OUTPUT = "{input}", "{output}"
_POLL_SECONDS = 0.02
_QUOTED_CHARACTERS = 400
# SCARD_W_WRONG_CHV and SCARD_W_CHV_BLOCKED from CryptoPro; the rest from PKCS#11 tools and OpenSSL.
_REFUSED_PASSWORD = re.compile(
    r"0x8010006[bc]|CKR_PIN_|PIN (incorrect|locked)|bad decrypt|wrong password|invalid password",
    re.IGNORECASE,
)


def split_command(text: str) -> list[str]:
    try:
        return shlex.split(text[len(PREFIX) :])
    except ValueError as error:
        raise UsageError(
            say("the signing command cannot be split into words: {error}", error=str(error).lower())
        ) from None


class CommandSigner:
    """Arguments may hold secrets, so messages name the program alone."""

    def __init__(
        self,
        arguments: Sequence[str],
        certificate: Certificate,
        chain: tuple[Certificate, ...],
        password: str | None,
        timeout: float,
    ) -> None:
        if not arguments or any("\0" in each for each in (*arguments, password or "")):
            raise UsageError(say("the signing command is empty, or it or its password holds a NUL character"))
        if not timeout > 0:
            raise UsageError(say("the time limit of the signing command must be above zero"))
        self.certificate, self.chain = certificate, chain
        self._name = say("the signing command {value}", value=arguments[0].partition(" ")[0])
        if not shutil.which(arguments[0]):
            raise CredentialError(say("{name} was not found, or is not executable", name=self._name))
        self._arguments, self._password, self._timeout = list(arguments), password, timeout
        self._refusal: str | None = None

    def sign_cms(self, content: Iterable[bytes]) -> bytes:
        if self._refusal:  # a token behind the command would lock after a few more
            raise PasswordError(self._refusal)
        with tempfile.TemporaryDirectory(prefix="eais-sign-", ignore_cleanup_errors=True) as name:
            folder = Path(name)
            with (folder / "input").open("wb") as stream:
                stream.writelines(content)
            if status := self._run(folder):
                raise self._failure(status, folder)
            return self._result(folder / ("output" if self._uses(_OUTPUT) else "stdout"))

    def _uses(self, placeholder: str) -> bool:
        return any(placeholder in each for each in self._arguments)

    def _run(self, folder: Path) -> int:
        arguments = [
            each.replace(_INPUT, str(folder / "input")).replace(_OUTPUT, str(folder / "output"))
            for each in self._arguments
        ]
        environment = os.environ if self._password is None else {**os.environ, VARIABLE: self._password}
        # Files, not pipes: a daemon that the command leaves behind would hold a pipe open.
        with (
            (Path(os.devnull) if self._uses(_INPUT) else folder / "input").open("rb") as stdin,
            (folder / "stdout").open("wb") as stdout,
            (folder / "stderr").open("wb") as stderr,
        ):
            try:
                process = subprocess.Popen(
                    arguments,
                    stdin=stdin,
                    stdout=stdout,
                    stderr=stderr,
                    env=environment,
                    start_new_session=True,
                )
            except OSError as error:
                kind = ServiceError if isinstance(error, BlockingIOError) else CredentialError
                raise kind(
                    say("{name} cannot be started: {error}", name=self._name, error=system_cause(error))
                ) from None
        try:
            return self._wait(process, folder)
        except BaseException:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)
            raise

    def _wait(self, process: subprocess.Popen[bytes], folder: Path) -> int:
        deadline = time.monotonic() + self._timeout
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
            if (
                max(_size(folder / name) for name in ("stdout", "stderr", "output"))
                > limits.COMMAND_OUTPUT_BYTES
            ):
                raise CredentialError(
                    say(
                        "{name} wrote more than the limit of {limit}; it must make a detached signature",
                        name=self._name,
                        limit=size_text(limits.COMMAND_OUTPUT_BYTES),
                    )
                )
            if process.returncode is not None:
                return process.returncode
            if time.monotonic() > deadline:
                raise ServiceError(
                    say(
                        "{name} did not end within {timeout} seconds and was stopped",
                        name=self._name,
                        timeout=f"{self._timeout:g}",
                    )
                )

    def _failure(self, status: int, folder: Path) -> ServiceError | PasswordError:
        # cryptcp reports on standard output, which is free for that when the result goes to a file.
        streams = ("stdout", "stderr") if self._uses(_OUTPUT) else ("stderr",)
        said = " ".join(read_file(folder / name).decode(errors="replace") for name in streams)
        refused = _REFUSED_PASSWORD.search(said)
        for secret in self._secrets():
            said = said.replace(secret, "***")
        quoted = " ".join(said.split())[-_QUOTED_CHARACTERS:]
        if refused:
            self._refusal = say(
                "{name} reports a wrong password or PIN, and is not run again: {quoted}",
                name=self._name,
                quoted=quoted,
            )
            return PasswordError(self._refusal)
        ending = (
            say("ended with status {status}", status=status)
            if status > 0
            else say("was killed by signal {value}", value=-status)
        )
        return ServiceError(self._name + " " + ending + (f": {quoted}" if quoted else ""))

    def _secrets(self) -> list[str]:
        pairs = zip(self._arguments, self._arguments[1:], strict=False)
        written = [value for option, value in pairs if option.lstrip("-") in ("pin", "password", "passin")]
        return [each for each in (self._password, *written) if each]

    def _result(self, path: Path) -> bytes:
        try:
            return unarmor(read_file(path, limits.COMMAND_OUTPUT_BYTES))[0][1]
        except InputError:
            where = (
                say("in {output}", output=_OUTPUT) if self._uses(_OUTPUT) else say("on its standard output")
            )
            raise CredentialError(
                say("{name} left no CMS in DER, PEM or base64 {where}", name=self._name, where=where)
            ) from None


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0
