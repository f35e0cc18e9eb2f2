"""The errors that the gateway raises on purpose. Each message names the cause and, where it can, the cure."""

from gateway.locale import joined, say


class GatewayError(Exception):
    """The root of every error that is not a bug."""


class UsageError(GatewayError):
    """The arguments or the configuration cannot be acted on."""


class InputError(GatewayError):
    """A document, certificate or other file cannot be read."""


class LimitError(InputError):
    """The input is past one of the limits in `gateway.limits`."""


class UnsupportedError(GatewayError):
    """An algorithm or a feature is not implemented, or its library is missing."""


class CredentialError(GatewayError):
    """A key cannot be opened, or may not sign."""


class PasswordError(CredentialError):
    """The password or PIN is missing or wrong."""


class UnfitCertificateError(CredentialError):
    """Its arguments are the cause, and how the command line overrides the refusal."""

    def __str__(self) -> str:
        return joined("; ", self.args)


class RejectedError(GatewayError):
    """The input was read, and it breaks a rule."""


class BadSignatureError(RejectedError):
    """A signature value does not hold."""


class ServiceError(GatewayError):
    """An outside service failed or gave no usable answer. Trying again later may help."""


class UnconfirmedError(ServiceError):
    """What was sent got no answer, so it may have arrived."""


_SYSTEM_CAUSES: dict[str, str] = {
    each: each
    for each in (
        say("Address already in use"),
        say("Broken pipe"),
        say("Cannot assign requested address"),
        say("Connection refused"),
        say("Connection reset by peer"),
        say("Connection timed out"),
        say("Disk quota exceeded"),
        say("Exec format error"),
        say("File exists"),
        say("File name too long"),
        say("File too large"),
        say("Input/output error"),
        say("Is a directory"),
        say("Name or service not known"),
        say("Network is unreachable"),
        say("No route to host"),
        say("No space left on device"),
        say("No such file or directory"),
        say("Not a directory"),
        say("Operation not permitted"),
        say("Permission denied"),
        say("Read-only file system"),
        say("Temporary failure in name resolution"),
        say("Too many levels of symbolic links"),
        say("Too many open files"),
    )
}


def without_override(error: Exception) -> str:
    """The error's sentence, for a caller that has no `--force`."""
    return str(error.args[0] if isinstance(error, UnfitCertificateError) else error)


def system_cause(error: BaseException) -> str:
    """The operating system's words for what went wrong. The common ones can be translated."""
    words = getattr(error, "strerror", None) or str(error)
    return _SYSTEM_CAUSES.get(words, words)
