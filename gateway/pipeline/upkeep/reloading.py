"""Changing the configuration of a gateway that runs. All of the new one takes effect, or none of it."""

import logging
from collections.abc import Callable

from gateway.errors import GatewayError
from gateway.keys.passwords import Password
from gateway.locale import say
from gateway.pipeline.resources import Resources
from gateway.pipeline.service import Pipeline
from gateway.reasons.upkeep import Finding
from gateway.report import Check, Status
from gateway.settings.model import Settings

Step = Callable[[Settings], Callable[[], None]]
"""Does whatever may fail with the new settings, and returns what then puts them to use."""
NEED_RESTART = ("state", "journal", "broker", "sources", "web")
_KEY = "configuration"
_log = logging.getLogger(__name__)


class Reloader:
    """Work that has begun ends with the resources that it began with."""

    def __init__(
        self, pipeline: Pipeline, load: Callable[[], Settings], is_asked: Callable[[], bool] = bool
    ) -> None:
        self._pipeline, self._load, self._is_asked = pipeline, load, is_asked
        self.steps: list[Step] = []
        self.outcome = Check.passed(_KEY, "")

    def reload_if_asked(self) -> Check | None:
        if not self._is_asked():
            return None
        try:
            self.outcome = self._reload()
        except Exception as error:  # not even a bug may end a gateway that was working
            is_bug = not isinstance(error, GatewayError | OSError)
            if is_bug:
                _log.exception("reloading failed")
            message = say(
                "the configuration was not reloaded, and the old one stays in use: {cause}",
                cause=type(error).__name__ if is_bug else error,
            )
            self.outcome = Check(_KEY, Status.FAILED, Finding.RELOAD_FAILED, message)
        return self.outcome

    def _reload(self) -> Check:
        old, wanted = self._pipeline.settings, self._load()
        settings = wanted.model_copy(update={key: getattr(old, key) for key in NEED_RESTART})
        commits = [step(settings) for step in self.steps]
        self._pipeline.use(Resources(settings, self._passwords(settings)))  # last, as it may present a PIN
        for commit in commits:
            commit()
        if waiting := [key for key in NEED_RESTART if getattr(wanted, key) != getattr(old, key)]:
            message = say(
                "the configuration was reloaded, but a change to these needs a restart: {keys}",
                keys=", ".join(waiting),
            )
            return Check.warning(_KEY, Finding.RESTART_NEEDED, message)
        return Check.passed(_KEY, say("the configuration was reloaded"))

    def _passwords(self, settings: Settings) -> dict[str, Password]:
        """Nobody is there to be asked. A password that was typed is not tried on any other key."""
        old = self._pipeline.resources
        return {
            name: password
            for name, password in old.passwords.items()
            if name in settings.signers and settings.signers[name].key == old.settings.signers[name].key
        }
