"""One process of the embedded pool: `python -m worker.child HOLDER`.

Any byte on standard input wakes it (a "ring"), and the input's end means that the parent is gone. Lines on standard
output tell the parent `ready`, `ring` or `ended FIT_ID`.
"""

import gc
import os
import sys
import threading


def main(holder: str) -> None:
    """Run tasks until the parent goes. `holder` names this worker in the ledger."""
    to_parent = os.dup(1)
    os.dup2(2, 1)  # Anything that a library prints must stay out of the pipe.
    # On Windows, loading numpy touches standard input, and hangs while a thread waits on that pipe.
    from_parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    rung = threading.Event()
    threading.Thread(target=_listen, args=(from_parent, rung), daemon=True).start()

    gc.disable()  # Imports make little garbage, and looking for it is a fifth of their time.
    # Imported once the listener runs, so that a parent's death is noticed during the slow start too.
    from pairgp.model.warm import warm_up
    from pairgp.settings import Settings
    from pairgp.store.database import Database
    from worker.logs import configure_logging
    from worker.runner import Runner

    def tell(line: str) -> None:
        os.write(to_parent, f"{line}\n".encode())

    settings = Settings()
    configure_logging(settings)
    runner = Runner(
        Database(settings.database),
        settings.lease_seconds,
        settings.workers,
        ring=lambda _: tell("ring"),
        on_ended=lambda fit_id: tell(f"ended {fit_id}"),
        holder=holder,
    )
    gc.freeze()  # Full collections would otherwise walk every imported object, in the middle of a task.
    gc.enable()
    warm_up()
    gc.freeze()
    tell("ready")
    while True:
        runner.drain()
        rung.wait()
        rung.clear()


def _listen(pipe: int, rung: threading.Event) -> None:
    while os.read(pipe, 4096):
        rung.set()
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1])
