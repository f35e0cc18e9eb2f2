"""Trying all that a configuration names. No message is sent, and one fault does not hide the next."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial

from gateway import net
from gateway.documents.files import require_writable
from gateway.errors import GatewayError, InputError, ServiceError
from gateway.journal import database
from gateway.journal.database import DamagedError, Journal
from gateway.keys.passwords import Password
from gateway.keys.signer import KeySigner, Signer
from gateway.keys.workstation import WorkstationSigner
from gateway.locale import say
from gateway.pipeline.credentials import tls_files
from gateway.pipeline.destinations import open_destination
from gateway.pipeline.extras import require_extra
from gateway.pipeline.resources import Resources
from gateway.pipeline.upkeep.outlook import outlook
from gateway.reasons.pipeline import PipelineReason
from gateway.reasons.upkeep import Finding
from gateway.report import Check
from gateway.settings.amqp import AmqpKeys
from gateway.settings.model import Settings
from gateway.settings.tls import HttpKeys
from gateway.signing import sign

Trial = Callable[[], str]
"""Returns what it found, or raises."""
_PROBE = b"<Check>eais check: does this key sign?</Check>"
_SCHEMAS_NAMED = 5


def check(settings: Settings, passwords: Mapping[str, Password] | None = None) -> list[Check]:
    """Each check is named by its key in the configuration."""
    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(16))  # so that the silent are waited for together
        answers = [pool.submit(tried, key, trial) for key, trial in _contacts(settings)]
        journals: list[Journal] = []

        def open_journal() -> str:
            if not database.exists(settings):
                require_writable(settings.state)
                return say("there is none yet; its folder can be written to")
            journals.append(stack.enter_context(closing(Journal(settings))))
            journals[0].examine()
            journals[0].require_sound()
            with journals[0].writing():
                return say("it answers, and is sound")

        found = [tried("journal", open_journal)]
        try:
            resources = Resources(settings.model_copy(update={"signers": {}, "destinations": {}}), passwords)
        except GatewayError as error:
            found.append(Check.failed("configuration", Finding.UNUSABLE, str(error)))
        else:
            resources.settings = settings
            found += _schemas(resources)
            found += (tried(f"signers.{name}", partial(_key, resources, name)) for name in settings.signers)
            found += outlook(resources, next(iter(journals), None), database.utc_now())
        return found + [each.result() for each in answers]


def tried(key: str, trial: Trial) -> Check:
    try:
        return Check.passed(key, trial())
    except DamagedError as error:
        return Check.failed(key, PipelineReason.JOURNAL_DAMAGED, str(error))
    except (GatewayError, OSError) as error:
        reason = Finding.UNREACHABLE if isinstance(error, ServiceError) else Finding.UNUSABLE
        return Check.failed(key, reason, str(error))


def _schemas(resources: Resources) -> Iterator[Check]:
    types, broken = resources.catalogue.types(), []
    for kind in types:
        try:
            kind.compile()
        except InputError as error:
            broken.append(Check.failed("schemas", PipelineReason.BROKEN_SCHEMA, str(error)))
    yield from list(dict.fromkeys(broken))[:_SCHEMAS_NAMED]
    for note in resources.catalogue.unreadable[:_SCHEMAS_NAMED]:
        yield Check.warning("schemas", Finding.UNREADABLE_SCHEMA, note)
    message = say(
        "document types that compile: {good} of {all}", good=len(types) - len(broken), all=len(types)
    )
    yield (
        Check.failed("schemas", PipelineReason.BROKEN_SCHEMA, message)
        if broken
        else Check.passed("schemas", message)
    )


def _key(resources: Resources, name: str) -> str:
    signer: Signer = resources.open_signer(name, resources.settings.signers[name])
    resources.signers[name] = signer
    if isinstance(signer, WorkstationSigner):
        return say("the key is at a workstation, so only its certificate is checked")
    is_eais = any(each.signer == name and each.format == "eais" for each in resources.settings.routes)
    if is_eais or not isinstance(signer, KeySigner):  # only its signature shows which key a command has
        sign(_PROBE, signer, format="eais" if is_eais else "cades", force=True)
    return say("the key opens, and matches the certificate of {name}", name=signer.certificate.subject.short)


def _contacts(settings: Settings) -> Iterator[tuple[str, Trial]]:
    for name in settings.destinations:
        yield f"destinations.{name}", partial(_destination, settings, name)
    if settings.broker:
        yield "broker", partial(_queue, "broker", settings.broker, None)
    for name, source in settings.sources.items():
        yield f"sources.{name}", partial(_queue, f"sources.{name}", source, source.queue)
    services: dict[str, HttpKeys | None] = {"authority": settings.authority}
    services |= {f"web.webhooks.{name}": keys for name, keys in settings.web.webhooks.items()}
    for key, keys in services.items():
        if keys and keys.url:
            yield key, partial(_service, key, keys)
    urls = [(f"routes[{number}].tsa", each.tsa) for number, each in enumerate(settings.routes, 1)]
    urls += [("web.tsa", settings.web.tsa)]
    urls += [("trust.ocsp_urls", each) for each in settings.trust.ocsp_urls]
    urls += [("trust.crl_urls", each) for each in settings.trust.crl_urls]
    yield from ((key, partial(net.reach, url)) for key, url in urls if url)


def _destination(settings: Settings, name: str) -> str:
    return open_destination(name, settings.destinations[name]).probe()


def _service(key: str, keys: HttpKeys) -> str:
    return net.reach(keys.url or "", seconds=keys.timeout_seconds, tls=tls_files(keys, key))


def _queue(key: str, keys: AmqpKeys, queue: str | None) -> str:
    require_extra(key, "celery" if key == "broker" else "amqp")
    from gateway.pipeline.amqp import Server

    return Server(keys, key).probe(queue=queue)
