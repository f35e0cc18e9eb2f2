"""`eais worker`"""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

from gateway.cli.app import new_app
from gateway.cli.options import configuration as shared
from gateway.cli.process import log_warnings, stop_signal

app = new_app()


@app.command()
def worker(
    config: shared.Config = None,
    workers: shared.Processes = 1,
) -> None:
    """Sign, verify and deliver what the journal holds, until stopped.

    With a broker it is called when there is work. Without one it polls the journal.
    """
    from gateway.pipeline.service import Pipeline

    settings = shared.settings_of(config)
    log_warnings()
    with (
        Pipeline(settings, passwords=shared.passwords_of(settings), works=True) as pipeline,
        closing(pipeline.processes(setup=log_warnings)) as processes,
        ThreadPoolExecutor(1) as thread,
    ):
        stop = stop_signal()
        serving = thread.submit(pipeline.serve, stop)
        try:
            called = f", called through the queue {settings.broker.queue}" if settings.broker else ""
            print(f"working on the journal{called}; Ctrl-C stops", flush=True)
            while not (stop.is_set() or wait([serving], 0.5).done):
                processes.keep(workers - 1)
        finally:
            stop.set()
        serving.result()
