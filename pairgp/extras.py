"""Says which of the light client's extras is missing."""

from collections.abc import Iterator
from contextlib import contextmanager

from pairgp.errors import PairgpError


@contextmanager
def needing_extra(name: str) -> Iterator[None]:
    """Turn a failed import in the block into an error that names the extra to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise PairgpError(
            f"This needs {error.name}. Install the client's extra: pip install './client[{name}]'"
        ) from error
