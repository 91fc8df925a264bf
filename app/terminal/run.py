"""Carries out `pairgp predict`, and writes any command's result."""

import re
import sys
from functools import partial
from pathlib import Path

from rich.console import Console

from app.limits import check_limit
from app.terminal.interrupts import interruptibly, unwinding_on_signals
from app.terminal.messages import say
from app.terminal.options import Destination, Where, flag
from app.terminal.places import choose_inputs
from app.terminal.settings import read_settings
from pairgp.errors import InvalidInput, list_names, unknown_output
from pairgp.model.answers.places import Calendar
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.notices import Notice
from pairgp.tables import ReadOptions, Table, read_table

# The name of one of the reader's options, as an error message gives it.
_OPTION = re.compile(rf"(?<=option )(?:{'|'.join(ReadOptions.model_fields)})\b(?!,)")


def run(
    file: Path,
    reading: ReadOptions,
    target: str,
    sources: list[str] | None,
    model: ModelOptions,
    where: Where,
    level: float,
    future: Path | None,
    destination: Destination,
) -> None:
    """Read the file, fit the target, and write its prediction."""
    settings = read_settings()
    if not 1e-12 <= level <= 1 - 1e-12:
        raise InvalidInput(f"--level is {level:g}. Give a probability between 0 and 1, such as 0.95.")
    table = _read(file, reading)
    space = InputSpace(table.input_kind, table.input_names)
    model = model.in_zone(table.time_zone)
    model = model.aimed_at(where.horizon, where.step)
    predicted = _series(table, target)
    others = [_series(table, name) for name in dict.fromkeys(sources)] if sources else table.series
    others = [series for series in others if series is not predicted]
    peers = [series for series in others if series.role == "value" or series.keys.items() <= predicted.keys.items()]
    x = choose_inputs(
        where,
        space,
        Calendar(predicted, peers, model),
        lambda count: check_limit(settings, "max_prediction_points", count, "prediction points"),
    )

    with (
        unwinding_on_signals(),
        Console(stderr=True).status("Fitting. The first run on a machine also compiles the model"),
    ):
        # These bring in the compiler, which is slow to import and which bad input has no need of.
        from app.terminal.chart import as_html
        from app.terminal.report import Report, as_csv, as_table
        from pairgp.library.jobs import fit_sheet
        from pairgp.library.sheets import Sheet
        from pairgp.model.warm import warm_up

        interruptibly(partial(warm_up, say))
        sheet = Sheet([predicted, *others], (), table, options=reading)
        fitted = fit_sheet(sheet, target, None, model, settings.workers or 1)
        predict = partial(fitted.predict, target, level=level, future=future)
        prediction = predict(x)
        links = sorted(fitted.pairs(target), key=lambda pair: -pair["influence"])
        notes = _notes(
            table, [link["source"] for link in links if link["linked"]], [*fitted.warnings, *prediction.warnings]
        )
        report = Report(target, space, level, x, prediction, predicted.in_order(), predict)
        if destination.form == "html":
            text = as_html(report, notes)
        else:
            text = as_csv(report) if destination.form == "csv" else as_table(report)
    for note in notes:
        say(note)
    write(text, destination)


def _notes(table: Table, linked: list[str], warnings: list[Notice]) -> list[str]:
    inputs = list_names(table.input_names)
    notes = [f"Read {len(table.series):,} output(s) over {inputs}, as a {table.reading.layout} table."]
    notes += [f"Linked sources, by influence: {list_names(linked)}."] if linked else []
    return notes + [
        f"Warning: {with_flags(warning.message)}" for warning in dict.fromkeys([*table.warnings, *warnings])
    ]


def _read(file: Path, reading: ReadOptions) -> Table:
    try:
        return read_table(sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes(), reading)
    except OSError as error:
        raise InvalidInput(f"Cannot read {str(file)!r}: {error.strerror}. Check the path.") from None
    except InvalidInput as error:
        raise InvalidInput(with_flags(str(error))) from None


def _series(table: Table, name: str) -> Series:
    if found := [series for series in table.series if series.name == name]:
        return found[0]
    if name in table.input_names:
        raise InvalidInput(f"{name!r} was read as the input. Name the column of x with --input.")
    causes = [with_flags(warning.message) for warning in table.warnings if repr(name) in warning.message]
    raise InvalidInput(" ".join([str(unknown_output(name, (series.name for series in table.series))), *causes[:1]]))


def with_flags(message: str) -> str:
    """Return the reader's message with its options named as flags, and not as in the API."""
    return _OPTION.sub(lambda option: flag(option[0]), message)


def write(text: str, destination: Destination) -> None:
    if destination.path is None:
        encoding = sys.stdout.encoding if destination.form == "table" else "utf-8"
        sys.stdout.buffer.write(text.encode(encoding, "backslashreplace"))
        sys.stdout.flush()
        return
    try:
        destination.path.write_bytes(text.encode())
    except OSError as error:
        raise InvalidInput(f"Cannot write {str(destination.path)!r}: {error.strerror}. Try another --out.") from None
    say(f"Wrote {destination.path}.")
