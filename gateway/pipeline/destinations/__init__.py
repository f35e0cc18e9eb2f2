"""Where messages go. A new kind needs its keys in `settings.destinations` and a line here."""

from gateway.pipeline.destinations.protocol import Destination
from gateway.pipeline.extras import require_extra
from gateway.settings.destinations import DestinationSettings


def open_destination(name: str, settings: DestinationSettings) -> Destination:
    """Read its secrets and check its files, but contact nobody yet."""
    key = f"destinations.{name}"
    match settings.kind:
        case "folder":
            from gateway.pipeline.destinations.folder import Folder

            return Folder(settings.path)
        case "http":
            from gateway.pipeline.destinations.http import Http

            return Http(settings, key)
        case "smtp":
            from gateway.pipeline.destinations.smtp import Smtp

            return Smtp(settings, key)
        case "amqp":
            require_extra(key, "amqp")
            from gateway.pipeline.destinations.amqp import Amqp

            return Amqp(settings, key)
