"""What a process started by `workers.processes` runs."""

import logging
import os
import pickle
import signal
import sys
import threading


def main() -> None:
    # Ctrl-C and systemd signal the whole group. The parent decides, and then closes the pipe.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    from gateway.errors import GatewayError
    from gateway.pipeline.service import Pipeline

    try:
        orders = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # the parent is gone
        return
    if orders.setup:
        orders.setup()
    stop = threading.Event()

    def await_dismissal() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    threading.Thread(target=await_dismissal, daemon=True).start()
    try:
        with Pipeline(
            orders.settings, passwords=orders.passwords, deliver=orders.deliver, works=True
        ) as pipeline:
            pipeline.serve(stop, orders.wanted)
    except (GatewayError, OSError) as error:
        logging.getLogger("gateway.pipeline.workers.processes").error(
            "a worker process cannot start: %s", error
        )
        sys.exit(1)


if __name__ == "__main__":
    main()
