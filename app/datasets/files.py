"""Reads an uploaded file. A large or compressed one is read in a child process, within limits of time and memory."""

from functools import partial

from anyio import to_thread

from app.apart.processes import ProcessDied
from app.datasets.remembering import FirstReading, read_upload_file
from app.services import Services
from pairgp.errors import LimitExceeded
from pairgp.tables import ReadOptions, Table
from pairgp.tables.formats.opening import is_plain

_IN_PROCESS_BYTES = 1 << 18  # A plain file up to this size is read on one of the API's threads.


async def read_file(services: Services, content: bytes, options: ReadOptions, first: FirstReading | None) -> Table:
    """Read an uploaded file as a table. For an append, `first` says how the dataset's first file was read."""
    settings = services.settings
    if first and options.absent == "zero":  # Its zeros depend on what is stored.
        options = ReadOptions(**options.model_dump(exclude_unset=True, exclude={"absent"}))
    work = partial(read_upload_file, content, options, settings, first)
    if len(content) <= _IN_PROCESS_BYTES and is_plain(content):
        return await to_thread.run_sync(work, limiter=services.upload_threads)
    try:
        return await services.readers.run(work, seconds=settings.max_read_seconds, memory=settings.max_read_bytes)
    except TimeoutError:
        cause = f"took over {settings.max_read_seconds:g} s to read"
        variable = "SECONDS"
    except (MemoryError, ProcessDied):  # A native library aborts when it is refused memory.
        cause = f"could not be read within {settings.max_read_bytes:,} bytes of memory"
        variable = "BYTES"
    raise LimitExceeded(f"The file {cause}. Send a smaller table, such as a CSV, or raise PAIRGP_MAX_READ_{variable}.")
