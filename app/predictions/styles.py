"""Answers in the way of the file that their dataset was made from."""

from dataclasses import replace
from functools import partial

from anyio import to_thread
from fastapi import Response

from app.apart.processes import ProcessDied
from app.http.stamping import version_for
from app.predictions.forecasters import Data
from app.predictions.rows import Format, rows_reply, with_headers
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

_SMALL_BYTES, _SMALL_ROWS = 1 << 16, 50_000
_LAYOUT_LOST = OutputNotice(
    "layout_lost",
    "The table has a column for each series. Only a wide or long text file, with a header and all the series, is "
    "given back in its own layout.",
)


def writing_of(services: Services, dataset_id: str, style: str) -> Writing:
    if style == "iso":
        return Writing()
    with services.database.read() as connection:
        zone = read_dataset(connection, dataset_id).time_zone
        return Writing.like(originals.load_style(connection, dataset_id), zone)


def format_for(services: Services, fit_id: str, style: str, form: Format) -> Format:
    return form if style == "iso" else replace(form, writing=writing_of(services, _dataset_of(services, fit_id), style))


async def original_reply(services: Services, fit_id: str, data: Data, answer: Answer, space: InputSpace) -> Response:
    """A large file is read again in another process, as it was when it came."""

    def load() -> tuple[originals.Original | None, list[Series]]:
        with services.database.read() as connection:
            fit = read_finished_fit(connection, fit_id)
            edited = changes_between(connection, fit.dataset_id, 1, version := version_for(fit, data))
            series = load_series(connection, fit.dataset_id, version, edited)
            return originals.load_original(connection, fit.dataset_id), list(series.values())

    def wide() -> Response:
        form = format_for(services, fit_id, "original", Format("csv", wide=True))
        return rows_reply(Answer(answer.rows, [*answer.warnings, _LAYOUT_LOST]), FilledRow, "filled", space, form)

    text, (original, edited) = None, await to_thread.run_sync(load, limiter=services.heavy_threads)
    if original and original.content:
        work, settings = partial(original_csv, original, answer.rows, edited), services.settings
        if len(original.content) <= _SMALL_BYTES and len(answer.rows) <= _SMALL_ROWS:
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
