"""The errors that the gateway raises on purpose. Each message names the cause and, where it can, the cure."""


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


class RejectedError(GatewayError):
    """The input was read, and it breaks a rule."""


class BadSignatureError(RejectedError):
    """A signature value does not hold."""


class ServiceError(GatewayError):
    """An outside service failed or gave no usable answer. Trying again later may help."""


class UnconfirmedError(ServiceError):
    """What was sent got no answer, so it may have arrived."""
