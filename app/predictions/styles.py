"""Gives answers in the style and layout of the file that their dataset was made from."""

from dataclasses import replace
from functools import partial

from anyio import to_thread
from fastapi import Response

from app.apart.processes import ProcessDied
from app.http.stamping import version_for
from app.predictions.forecasters import Data
from app.predictions.rows import RowFormat, rows_reply, with_headers
from app.predictions.writing import Writing, original_csv
from app.services import Services
from pairgp.errors import LimitExceeded
from pairgp.model.answers.rows import Answer
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.series import Series
from pairgp.model.interface.results import FilledRow
from pairgp.notices import OutputNotice
from pairgp.store import originals
from pairgp.store.datasets import read_dataset
from pairgp.store.fits import read_finished_fit
from pairgp.store.observations import changes_between, load_series

# A file within both limits is rebuilt on one of the API's threads, and any other in a child process.
_IN_PROCESS_BYTES = 1 << 16  # Of the file, compressed.
_IN_PROCESS_ROWS = 50_000  # Of the answer.
_LAYOUT_LOST = OutputNotice(
    "layout_lost",
    "The table has a column for each series. Only a wide or long text file, with a header and all the series, is "
    "given back in its own layout.",
)


def writing_of(services: Services, dataset_id: str, style: str) -> Writing:
    """Return how to write a CSV of that dataset in the style "iso" or "original"."""
    if style == "iso":
        return Writing()
    with services.database.read() as connection:
        zone = read_dataset(connection, dataset_id).time_zone
        return Writing.like(originals.load_style(connection, dataset_id), zone)


def format_for(services: Services, fit_id: str, style: str, row_format: RowFormat) -> RowFormat:
    """Return the format, set to write a CSV in that style for the fit's dataset."""
    return (
        row_format
        if style == "iso"
        else replace(row_format, writing=writing_of(services, _dataset_of(services, fit_id), style))
    )


async def original_reply(services: Services, fit_id: str, data: Data, answer: Answer, space: InputSpace) -> Response:
    """Reply with the uploaded table, its gaps filled, or with a wide table if its layout cannot be rebuilt.

    A large file is read again in a child process, as it was when it was uploaded.
    """

    def load() -> tuple[originals.Original | None, list[Series]]:
        with services.database.read() as connection:
            fit = read_finished_fit(connection, fit_id)
            version = version_for(fit, data)
            edited = changes_between(connection, fit.dataset_id, 1, version)
            series = load_series(connection, fit.dataset_id, version, edited)
            return originals.load_original(connection, fit.dataset_id), list(series.values())

    def wide() -> Response:
        row_format = format_for(services, fit_id, "original", RowFormat("csv", wide=True))
        return rows_reply(Answer(answer.rows, [*answer.warnings, _LAYOUT_LOST]), FilledRow, "filled", space, row_format)

    original, edited = await to_thread.run_sync(load, limiter=services.heavy_threads)
    text = None
    if original and original.content:
        work = partial(original_csv, original, answer.rows, edited)
        settings = services.settings
        if len(original.content) <= _IN_PROCESS_BYTES and len(answer.rows) <= _IN_PROCESS_ROWS:
            text = await to_thread.run_sync(work, limiter=services.heavy_threads)
        else:
            try:
                text = await services.readers.run(work, seconds=settings.answer_seconds, memory=settings.max_read_bytes)
            except (TimeoutError, MemoryError, ProcessDied):
                raise LimitExceeded(
                    "The table is too large to be given back in its own layout. Ask for layout=wide, or raise "
                    "PAIRGP_MAX_READ_BYTES and PAIRGP_ANSWER_SECONDS."
                ) from None
    if text is None:
        return await to_thread.run_sync(wide, limiter=services.heavy_threads)
    return with_headers(Response(text, media_type="text/csv"), answer, "filled")


def _dataset_of(services: Services, fit_id: str) -> str:
    with services.database.read() as connection:
        return read_finished_fit(connection, fit_id).dataset_id
