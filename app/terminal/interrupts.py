"""Ends a command promptly and tidily on Ctrl-C, a kill or a hang-up."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
_WAKE_SECONDS = 0.1  # The main thread wakes this often, so that it can handle a signal.
# Windows has no SIGHUP, and only Windows has SIGBREAK.
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Let the first signal unwind the block, undisturbed by later ones, and then end the process."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    known = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]
    heeded = [number for number in known if signal.getsignal(number) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, unwind) for number in heeded}
    try:
        yield
    finally:
        if received:  # An ordinary exit would unload BLAS under a thread that may still be using it.
            signal.signal(received[0], signal.SIG_DFL)
            signal.raise_signal(received[0])
        for number, handler in earlier.items():
            signal.signal(number, handler)


def interruptibly(work: Callable[[], T]) -> T:
    """Run `work` on another thread, so that an interrupt reaches this one.

    In compiled code, an interrupt would become a SystemError, and be mistaken for a failed pair.
    """
    outcome: Future[T] = Future()

    def settle() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=settle, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(_WAKE_SECONDS)
    return outcome.result()
