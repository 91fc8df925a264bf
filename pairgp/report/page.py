"""The report: the verdict first, and then what it rests on."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from pairgp.model.interface.accuracy import Accuracy, OutputAccuracy, TableAccuracy
from pairgp.report.charts import Curve, against_outcome, by_step
from pairgp.report.verdict import LEVEL_WITH, error_ratio, standing_of, verdict_of
from pairgp.report.words import counted, moment, number, percent, step_name

MOST_LISTED = 10
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_REASONS = {"total": "a total", "worst": "among the worst", "largest": "among the largest of the rest"}
_COLUMNS = ("Error", "Naive error", "Bias", "In interval")
_KEY = '<i class="own"></i> Forecast <i class="naive"></i> Naive'
_METHOD = "Each window was forecast by a model that had seen only what came before, and any drivers known ahead."
_TERMS = (
    "<b>Error</b> is the sum of the misses over the sum of what happened (WAPE). <b>Bias</b> is the sum of the "
    "forecasts less that of what happened, over the same. The <b>naive</b> forecast repeats the last season, or else "
    "the last value."
)
_MIXED = (
    "The series are different quantities. The verdict takes each on its own scale (MASE), while in the percentages "
    "the large ones count most."
)


def report_page(found: TableAccuracy, title: str) -> str:
    style = files("pairgp.report").joinpath("report.css").read_text(encoding="utf-8")
    sections = (_verdict, _steps, _worst, _bias, _levels, _comparisons, _windows, _notes)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><main><h1>{escape(title)}</h1>\n{''.join(one(found) for one in sections)}</main></body></html>\n"
    )


def _verdict(found: TableAccuracy) -> str:
    (headline, *others), overall, (first, last) = (
        verdict_of(found),
        found.overall,
        (found.windows[0], found.windows[-1]),
    )
    beaten = sum(error_ratio(one) < 1 for one in found.outputs)
    tiles = {
        "Error": (percent(overall.wape), f"naive: {percent(overall.baseline.wape)}"),
        "Bias": (percent(overall.bias, True), "above zero is too high"),
        "In the interval": (percent(overall.coverage), f"meant: {100 * found.level:.10g}%"),
        "Series that beat naive": (f"{beaten:,}", f"of {len(found.outputs):,}"),
    }
    shown = "".join(f"<div><dt>{name}</dt><dd><b>{big}</b> {small}</dd></div>" for name, (big, small) in tiles.items())
    reach, windows = counted(found.steps[-1].step, step_name(found.every)), counted(len(found.windows), "window")
    return (
        f'<p class="note">{len(found.outputs):,} series, forecast up to {reach} ahead in {windows}, from '
        f'{moment(first.first)} to {moment(last.last)}.</p><section class="verdict {standing_of(found)}">'
        f"<h2>{headline}</h2><p>{' '.join(others)}</p><dl>{shown}</dl></section>\n"
    )


def _steps(found: TableAccuracy) -> str:
    name, field = step_name(found.every), "mae" if found.overall.wape is None else "wape"
    chart = by_step(f"Error by {name} ahead", *_curves(found, field), number if field == "mae" else _percent_tick)
    rows = [(str(one.step), one) for one in found.steps[:: -(-len(found.steps) // 7)]]
    return _section(f"Error by {name} ahead", _beside(_figure(chart, _KEY), _table(f"{name.title()}s ahead", rows)))


def _worst(found: TableAccuracy) -> str:
    whole = found.overall.mae * found.overall.points or 1.0
    if found.comparable:
        worst = sorted(found.outputs, key=lambda one: -one.mae * one.points)[:MOST_LISTED]
        note, column = "Those with the most error, so where a better forecast would gain most.", "Share of all error"
        cells = [percent(one.mae * one.points / whole) for one in worst]
    else:
        worst = sorted(found.outputs, key=lambda one: -(one.mase or 0.0))[:MOST_LISTED]
        note, column = "Those that missed by most, for how much they usually change.", "MASE"
        cells = [number(one.mase) for one in worst]
    table = _table("Series", [(one.output, one) for one in worst], column, cells)
    return _section("The worst series", f"<p>{note} An error in red is above the naive one.</p>{table}")


def _bias(found: TableAccuracy) -> str:
    if found.overall.bias is None:
        return ""

    def excess(one: OutputAccuracy) -> float:
        """In units where they compare, so that a tiny series does not lead."""
        return abs(one.bias or 0.0) * (one.mae * one.points / one.wape if found.comparable and one.wape else 1.0)

    name, high = step_name(found.every), sum((one.bias or 0) > 0 for one in found.outputs)
    low, most = sum((one.bias or 0) < 0 for one in found.outputs), sorted(found.outputs, key=excess, reverse=True)
    chart = _figure(
        by_step(f"Bias by {name} ahead", *_curves(found, "bias"), _percent_tick), f"By {name} ahead. {_KEY}"
    )
    note = (
        f"<p>Over all the windows, {high:,} series came out too high and {low:,} too low. These were furthest off.</p>"
    )
    return _section("Bias", note + _beside(chart, _table("Series", [(one.output, one) for one in most[:6]])))


def _levels(found: TableAccuracy) -> str:
    rows = [(" and ".join(one.by) or "Everything", one) for one in found.levels]
    counts = [f"{len(one.outputs):,}" for one in found.levels]
    return _section("Totals", _table("By", rows, "Totals", counts)) if rows else ""


def _comparisons(found: TableAccuracy) -> str:
    charts = (
        f"<figure><figcaption><b>{escape(one.output)}</b> {_REASONS[one.reason]}</figcaption>"
        f"{against_outcome(one)}</figure>"
        for one in found.comparisons
    )
    key = '<i class="actual"></i> What happened <i class="own"></i> Forecast <i class="band"></i> Its interval'
    return _section("Forecast against outcome", f'<p class="note">{key}</p>{_beside(*charts)}')


def _windows(found: TableAccuracy) -> str:
    rows = [(f"{moment(one.first)} to {moment(one.last)}", one) for one in found.windows]
    return _section("Window by window", _table("Window", rows)) if len(rows) > 1 else ""


def _notes(found: TableAccuracy) -> str:
    notes = [_METHOD, _TERMS, *[_MIXED] * (not found.comparable and len(found.outputs) > 1)]
    notes += [f"<b>Warning:</b> {escape(one.message)}" for one in found.warnings]
    return _section("How to read this", "".join(f'<p class="note">{one}</p>' for one in notes))


def _curves(found: TableAccuracy, field: str) -> tuple[Curve, Curve]:
    steps = [one for one in found.steps if getattr(one, field) is not None]
    own, naive = [
        [(one.step, getattr(one.baseline if naive else one, field)) for one in steps] for naive in (False, True)
    ]
    return own, naive


def _table(heading: str, rows: Iterable[tuple[str, Accuracy]], last: str = "", cells: Sequence[str] = ()) -> str:
    """`last` heads a further column of `cells`."""
    body = ""
    for at, (name, one) in enumerate(rows):
        errors = [number(own.mae) if own.wape is None else percent(own.wape) for own in (one, one.baseline)]
        errors[0] = f"<em>{errors[0]}</em>" if error_ratio(one) > 1 + LEVEL_WITH else errors[0]
        own = (*errors, percent(one.bias, True), percent(one.coverage), *cells[at : at + 1])
        body += f'<tr><th scope="row">{escape(name)}</th>{"".join(f"<td>{cell}</td>" for cell in own)}</tr>'
    head = "".join(f'<th scope="col">{one}</th>' for one in (heading, *_COLUMNS, last) if one)
    return f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _percent_tick(share: float) -> str:
    return f"{100 * share:,.6g}%".replace("-", "−")


def _figure(chart: str, caption: str) -> str:
    return f"<figure>{chart}<figcaption>{caption}</figcaption></figure>"


def _beside(*parts: str) -> str:
    return f'<div class="beside">{"".join(parts)}</div>'


def _section(heading: str, body: str) -> str:
    return f"<section><h2>{heading}</h2>{body}</section>\n"
