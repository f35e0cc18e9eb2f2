"""`eais serve`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import one_line
from gateway.cli.options import configuration as shared
from gateway.cli.options.watching import Inboxes, Settle, hot_folders
from gateway.cli.process import Hangups
from gateway.locale import say

app = new_app()


@app.command()
def serve(
    config: shared.Config = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help=say("Instead of web.port. 0 takes any free one.")),
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help=say("Instead of web.host, which is 127.0.0.1."))
    ] = None,
    watch: Annotated[
        list[Path] | None, typer.Option(metavar="DIR", help=say("A hot folder, as for eais watch."))
    ] = None,
    inbox: Inboxes = None,
    settle: Settle = 2,
) -> None:
    """Run the HTTP API and the console, and work the queue, until stopped.

    Logs go to standard error. SIGHUP reloads.
    """
    hangups = Hangups(config)
    from gateway.pipeline.service import Pipeline
    from gateway.web import server
    from gateway.web.logs import log_as_json

    settings = shared.settings_of(config)
    where = f" --config {shlex.quote(str(config))}" if config else ""
    signer = "".join(f" --signer {shlex.quote(name)}" for name in list(settings.signers)[:1])

    def welcome(url: str) -> None:
        lines = (
            say("Serving on {url}; Ctrl-C stops.", url=url),
            f"  API      {url}/openapi.json",
            " " * 11 + say("get a token: {command}", command=f"eais token create my-app{signer}{where}"),
            say("  Console  {url}", url=f"{url}/console"),
            " " * 11 + say("get a login: {command}", command=f"eais operator add admin{where}"),
        )
        print("\n".join(map(one_line, lines)), flush=True)

    log_as_json()
    with Pipeline(settings, passwords=shared.passwords_of(settings)) as pipeline:
        reloader = hangups.reloader(pipeline)
        hot = hot_folders(reloader, pipeline, config, watch, inbox, settle)
        host, port = host or settings.web.host, settings.web.port if port is None else port
        server.serve(pipeline, host, port, welcome, reloader=reloader, hot=hot)
