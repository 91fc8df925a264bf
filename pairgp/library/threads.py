"""The library's use of the processor."""

from contextlib import AbstractContextManager

from threadpoolctl import ThreadpoolController

_THREAD_POOLS = ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Matrices this small are slower on several threads, and one thread gives the workers' very answer."""
    limit: AbstractContextManager[object] = _THREAD_POOLS.limit(limits=1, user_api="blas")
    return limit
