"""The site of `eais init`, served, with the stand-in customs and a webhook's receiver."""

import json
import subprocess
from contextlib import closing, contextmanager
from functools import partial

from gateway.sandbox.ca import SandboxCa
from gateway.sandbox.customs.service import mount_customs
from gateway.sandbox.loopback import Response
from gateway.sandbox.server import SandboxServer
from gateway.sandbox.stand_ins import STAND_INS, stand_in_declaration
from gateway.sandbox.starter import write_starter
from gateway.schema.catalogue import Catalogue
from tests.support.command import EAIS
from tests.support.web import serving

PDF = b"%PDF-1.4\n\xe2\xe3\n"
_WEB = """
[web]
requests_per_second = 10000
webhooks.all = {{ url = "{url}", clients = "*", secret_file = "secret" }}
"""


def scenario(outcome):
    return stand_in_declaration(goods=("Кофе", f"Чай sandbox:{outcome}"))


@contextmanager
def practising(folder):
    """The server, whose `told` has the webhook's events."""
    told = []

    def receive(request):
        told.append(json.loads(request.body))
        return Response(204)

    with SandboxServer(SandboxCa.create(folder / "pki")) as sandbox:
        starter = write_starter(folder, port=int(sandbox.url.rpartition(":")[2]))
        (folder / "secret").write_text("0123456789abcdef")
        web = _WEB.format(url=sandbox.mount("hook", receive))
        starter.config.write_text(starter.config.read_text() + web)
        watch = [*EAIS, "watch", "--inbox", starter.answers, "--settle", "0.1", "--config", starter.config]
        with (
            closing(mount_customs(sandbox, Catalogue([STAND_INS]))),
            serving(starter.config) as server,
            subprocess.Popen(watch, stdout=subprocess.DEVNULL) as watcher,
        ):
            server.told, server.client = told, partial(server.client, signers=["declarant"])
            try:
                yield server
            finally:
                watcher.terminate()
