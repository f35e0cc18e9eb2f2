"""`eais worker`"""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

from gateway.cli.app import new_app
from gateway.cli.exits import tell
from gateway.cli.options import configuration as shared
from gateway.cli.process import Hangups, log_warnings, reload_if_asked, stop_signal
from gateway.locale import say

app = new_app()


@app.command()
def worker(
    config: shared.Config = None,
    workers: shared.Processes = 1,
) -> None:
    """Sign, verify and deliver what the journal holds, until stopped.

    With a broker it is called when there is work. Without one it polls the journal. SIGHUP reloads.
    """
    hangups = Hangups(config)
    from gateway.pipeline.service import Pipeline

    settings = shared.settings_of(config)
    log_warnings()
    with (
        Pipeline(settings, passwords=shared.passwords_of(settings), works=True) as pipeline,
        closing(pipeline.processes(setup=log_warnings)) as processes,
        ThreadPoolExecutor(1) as thread,
    ):
        stop, reloader = stop_signal(), hangups.reloader(pipeline)
        serving = thread.submit(pipeline.serve, stop)
        try:
            if broker := settings.broker:
                tell(
                    say(
                        "working on the journal, called through the queue {queue}; Ctrl-C stops",
                        queue=broker.queue,
                    )
                )
            else:
                tell(say("working on the journal; Ctrl-C stops"))
            while not (stop.is_set() or wait([serving], 0.1).done):
                reload_if_asked(reloader)
                processes.keep(workers - 1)
        finally:
            stop.set()
        serving.result()
