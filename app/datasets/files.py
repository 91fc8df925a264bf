"""Reads an uploaded file. A large or packed one goes to another process, where it cannot hurt the API."""

import zlib
from functools import partial

from anyio import to_thread

from app.apart.processes import ProcessDied
from app.services import Services
from pairgp.errors import LimitExceeded
from pairgp.store.datasets import Dataset
from pairgp.store.originals import FileStyle, Original
from pairgp.tables import Reading, ReadOptions, Table, read_table
from pairgp.tables.formats.opening import is_plain
from pairgp.tables.options import usual_options

_SMALL_BYTES = 1 << 18


async def read_file(services: Services, content: bytes, options: ReadOptions, onto: Dataset | None) -> Table:
    """`onto` is the dataset that an append goes to."""
    options = _only_the_readers(options)
    if onto:  # Its zeros depend on what is stored.
        options = options.model_copy(update={"absent": "missing"})
    table = await _read(services, content, options, onto)
    is_other = onto and not options.input and table.input_names != onto.input.names
    if onto and is_other and {column.name for column in table.reading.columns}.issuperset(onto.input.names):
        # The dataset's own input columns beat a guess.
        return await _read(services, content, options.model_copy(update={"input": onto.input.names}), onto)
    return table


def original_of(content: bytes, options: ReadOptions, reading: Reading) -> Original:
    is_kept = reading.format == "text" and reading.layout in ("wide", "long") and is_plain(content)
    style = FileStyle(reading.separator, reading.decimal, reading.date_format)
    return Original(style, _only_the_readers(options).model_dump_json(), zlib.compress(content, 1) if is_kept else None)


def _only_the_readers(options: ReadOptions) -> ReadOptions:
    """Without the route's own, whose module another process would have to import."""
    return ReadOptions(**{name: getattr(options, name) for name in ReadOptions.model_fields})


async def _read(services: Services, content: bytes, options: ReadOptions, onto: Dataset | None) -> Table:
    settings = services.settings
    stored = (onto.time_zone, usual_options(onto.meanings, onto.input.names)) if onto else ()
    work = partial(read_table, content, options, settings, *stored)
    if len(content) <= _SMALL_BYTES and is_plain(content):
        return await to_thread.run_sync(work, limiter=services.upload_threads)
    try:
        return await services.readers.run(work, seconds=settings.max_read_seconds, memory=settings.max_read_bytes)
    except TimeoutError:
        cause, variable = f"took over {settings.max_read_seconds:g} s to read", "SECONDS"
    except (MemoryError, ProcessDied):  # A native library aborts when it is refused memory.
        cause, variable = f"could not be read within {settings.max_read_bytes:,} bytes of memory", "BYTES"
    raise LimitExceeded(f"The file {cause}. Send a smaller table, such as a CSV, or raise PAIRGP_MAX_READ_{variable}.")
