"""Ends promptly and tidily on Ctrl-C, a kill or a hang-up."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
_WAKE_SECONDS = 0.1
_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # Windows lacks the third, and alone has the last.


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """The first signal unwinds the block, undisturbed by later ones, and then ends the process."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    known = [getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)]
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
    """Works on another thread: in compiled code an interrupt becomes a SystemError, and passes for a failed pair."""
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
