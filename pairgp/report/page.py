"""Lays out the report's HTML, with a function for each section: the verdict first, and then what it rests on."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from pairgp.model.interface.accuracy import Accuracy, OutputAccuracy, TableAccuracy
from pairgp.report.charts import Polyline, against_outcome, by_step
from pairgp.report.verdict import TIE_MARGIN, error_ratio, grade_of, verdict_of
from pairgp.report.words import counted, moment, number, percent, step_name

MOST_LISTED = 10  # Rows in the table of the worst series.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_REASONS = {"total": "a total", "worst": "among the worst", "largest": "among the largest of the rest"}
_COLUMNS = ("Error", "Naive error", "Bias", "In interval")
_LEGEND = '<i class="own"></i> Forecast <i class="naive"></i> Naive'
_METHOD = "Each window was forecast by a model that had seen only what came before, and any drivers known ahead."
_TERMS = (
    "<b>Error</b> is the sum of the misses over the sum of what happened (WAPE). <b>Bias</b> is the sum of the "
    "forecasts less that of what happened, over the same. The <b>naive</b> forecast repeats the last season, or else "
    "the last value."
)
_MIXED_UNITS = (
    "The series are different quantities. The verdict takes each on its own scale (MASE), while in the percentages "
    "the large ones count most."
)


def report_page(backtest: TableAccuracy, title: str) -> str:
    """Return the whole report as one HTML document."""
    style = files("pairgp.report").joinpath("report.css").read_text(encoding="utf-8")
    sections = (_verdict, _steps, _worst, _bias, _levels, _comparisons, _windows, _notes)
    body = "".join(section(backtest) for section in sections)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><main><h1>{escape(title)}</h1>\n{body}</main></body></html>\n"
    )


def _verdict(backtest: TableAccuracy) -> str:
    headline, *others = verdict_of(backtest)
    overall = backtest.overall
    beaten = sum(error_ratio(series) < 1 for series in backtest.outputs)
    tiles = {
        "Error": (percent(overall.wape), f"naive: {percent(overall.baseline.wape)}"),
        "Bias": (percent(overall.bias, True), "above zero is too high"),
        "In the interval": (percent(overall.coverage), f"meant: {100 * backtest.level:.10g}%"),
        "Series that beat naive": (f"{beaten:,}", f"of {len(backtest.outputs):,}"),
    }
    shown = "".join(f"<div><dt>{name}</dt><dd><b>{big}</b> {small}</dd></div>" for name, (big, small) in tiles.items())
    reach = counted(backtest.steps[-1].step, step_name(backtest.every))
    windows = counted(len(backtest.windows), "window")
    return (
        f'<p class="note">{len(backtest.outputs):,} series, forecast up to {reach} ahead in {windows}, from '
        f"{moment(backtest.windows[0].first)} to {moment(backtest.windows[-1].last)}.</p>"
        f'<section class="verdict {grade_of(backtest)}">'
        f"<h2>{headline}</h2><p>{' '.join(others)}</p><dl>{shown}</dl></section>\n"
    )


def _steps(backtest: TableAccuracy) -> str:
    name = step_name(backtest.every)
    field = "mae" if backtest.overall.wape is None else "wape"
    chart = by_step(f"Error by {name} ahead", *_curves(backtest, field), number if field == "mae" else _percent_tick)
    rows = [(str(scores.step), scores) for scores in backtest.steps[:: -(-len(backtest.steps) // 7)]]  # Seven at most.
    return _section(f"Error by {name} ahead", _beside(_figure(chart, _LEGEND), _table(f"{name.title()}s ahead", rows)))


def _worst(backtest: TableAccuracy) -> str:
    whole = backtest.overall.mae * backtest.overall.points or 1.0
    if backtest.comparable:
        worst = sorted(backtest.outputs, key=lambda series: -series.mae * series.points)[:MOST_LISTED]
        note, column = "Those with the most error, so where a better forecast would gain most.", "Share of all error"
        cells = [percent(series.mae * series.points / whole) for series in worst]
    else:
        worst = sorted(backtest.outputs, key=lambda series: -(series.mase or 0.0))[:MOST_LISTED]
        note, column = "Those that missed by most, for how much they usually change.", "MASE"
        cells = [number(series.mase) for series in worst]
    table = _table("Series", [(series.output, series) for series in worst], column, cells)
    return _section("The worst series", f"<p>{note} An error in red is above the naive one.</p>{table}")


def _bias(backtest: TableAccuracy) -> str:
    if backtest.overall.bias is None:
        return ""

    def excess(series: OutputAccuracy) -> float:
        """Return the size of the bias, in the readings' units if those compare, so that no tiny series leads."""
        volume = series.mae * series.points / series.wape if backtest.comparable and series.wape else 1.0
        return abs(series.bias or 0.0) * volume

    name = step_name(backtest.every)
    high = sum((series.bias or 0) > 0 for series in backtest.outputs)
    low = sum((series.bias or 0) < 0 for series in backtest.outputs)
    most_biased = sorted(backtest.outputs, key=excess, reverse=True)[:6]
    chart = _figure(
        by_step(f"Bias by {name} ahead", *_curves(backtest, "bias"), _percent_tick), f"By {name} ahead. {_LEGEND}"
    )
    note = (
        f"<p>Over all the windows, {high:,} series came out too high and {low:,} too low. These were furthest off.</p>"
    )
    return _section(
        "Bias", note + _beside(chart, _table("Series", [(series.output, series) for series in most_biased]))
    )


def _levels(backtest: TableAccuracy) -> str:
    rows = [(" and ".join(level.by) or "Everything", level) for level in backtest.levels]
    counts = [f"{len(level.outputs):,}" for level in backtest.levels]
    return _section("Totals", _table("By", rows, "Totals", counts)) if rows else ""


def _comparisons(backtest: TableAccuracy) -> str:
    charts = (
        f"<figure><figcaption><b>{escape(comparison.output)}</b> {_REASONS[comparison.reason]}</figcaption>"
        f"{against_outcome(comparison)}</figure>"
        for comparison in backtest.comparisons
    )
    key = '<i class="actual"></i> What happened <i class="own"></i> Forecast <i class="band"></i> Its interval'
    return _section("Forecast against outcome", f'<p class="note">{key}</p>{_beside(*charts)}')


def _windows(backtest: TableAccuracy) -> str:
    rows = [(f"{moment(window.first)} to {moment(window.last)}", window) for window in backtest.windows]
    return _section("Window by window", _table("Window", rows)) if len(rows) > 1 else ""


def _notes(backtest: TableAccuracy) -> str:
    notes = [_METHOD, _TERMS]
    if not backtest.comparable and len(backtest.outputs) > 1:
        notes.append(_MIXED_UNITS)
    notes += [f"<b>Warning:</b> {escape(notice.message)}" for notice in backtest.warnings]
    return _section("How to read this", "".join(f'<p class="note">{note}</p>' for note in notes))


def _curves(backtest: TableAccuracy, field: str) -> tuple[Polyline, Polyline]:
    """Return the score of that name by step ahead: the model's, and the naive forecast's."""
    steps = [scores for scores in backtest.steps if getattr(scores, field) is not None]
    model = [(scores.step, getattr(scores, field)) for scores in steps]
    return model, [(scores.step, getattr(scores.baseline, field)) for scores in steps]


def _table(heading: str, rows: Iterable[tuple[str, Accuracy]], last: str = "", cells: Sequence[str] = ()) -> str:
    """Return a table with a row for each name and its scores. `last` heads a further column, of `cells`."""
    body = ""
    for index, (name, scores) in enumerate(rows):
        error, naive = (
            number(side.mae) if side.wape is None else percent(side.wape) for side in (scores, scores.baseline)
        )
        if error_ratio(scores) > 1 + TIE_MARGIN:
            error = f"<em>{error}</em>"
        row = (error, naive, percent(scores.bias, True), percent(scores.coverage), *cells[index : index + 1])
        body += f'<tr><th scope="row">{escape(name)}</th>{"".join(f"<td>{cell}</td>" for cell in row)}</tr>'
    head = "".join(f'<th scope="col">{title}</th>' for title in (heading, *_COLUMNS, last) if title)
    return f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _percent_tick(share: float) -> str:
    return f"{100 * share:,.6g}%".replace("-", "−")


def _figure(chart: str, caption: str) -> str:
    return f"<figure>{chart}<figcaption>{caption}</figcaption></figure>"


def _beside(*parts: str) -> str:
    return f'<div class="beside">{"".join(parts)}</div>'


def _section(heading: str, body: str) -> str:
    return f"<section><h2>{heading}</h2>{body}</section>\n"
