"""Turns results into the caller's kind of frame, and into charts. Pandas and Polars are both optional."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, TypeVar

from pairgp.errors import InvalidInput, PairgpError, list_names
from pairgp.extras import needing_extra
from pairgp.notices import OutputNotice

RowT = TypeVar("RowT")
HistoryReader = Callable[[str], tuple[Sequence[Any], Sequence[float]]]
"""A function from an output's name to its inputs and readings."""
MOST_CHARTS = 24  # In one figure. Further outputs are left out.
MOST_PLOTTED_READINGS = 400  # The latest of each output.
_BLUE, _BAND, _INK = "#1d5fbf", "rgba(29,95,191,0.18)", "#555b63"


@dataclass(frozen=True)
class KeyColumn:
    """A key column as the caller wrote it. `values` maps pairgp's text for each value back to the caller's value."""

    heading: Any
    values: Mapping[str, Any]
    dtype: Any = None


@dataclass(frozen=True)
class Style:
    """How the caller writes a table. `as_input` turns a datetime or a number into the caller's kind of input."""

    library: str = "pandas"
    as_input: Callable[[Any], Any] = lambda point: point
    input_type: Any = None
    labels: Mapping[str, Any] | None = None
    """The caller's own name for each output, where that is not text."""
    input_name: Any = "x"
    shows_keys: bool = True
    keys: Mapping[str, KeyColumn] = field(default_factory=dict)

    def frame(
        self, columns: Mapping[str, Any], inputs: Iterable[str] = ("x",), keys: Mapping[str, str] | None = None
    ) -> Any:
        """Return the columns as a pandas or Polars frame, with the caller's headings and types.

        Args:
            columns: The values of each column, by name.
            inputs: The names of the columns that hold inputs, such as times.
            keys: The key that each key column holds, by the column's name.
        """
        try:
            library = import_module(self.library)
        except ImportError:
            raise PairgpError("A frame needs pandas. Install it, or use the result's own fields.") from None
        columns = dict(columns)
        headings = {"x": self.input_name} if "x" in inputs else {}
        if self.labels and "output" in columns:
            labels = [self.labels.get(name, name) for name in columns["output"]]
            if self.library == "pandas" or len(set(map(type, labels))) == 1:  # A Polars column has one type.
                columns["output"] = labels
        for name in columns.keys() & set(inputs):
            points = [None if point is None else self.as_input(point) for point in columns[name]]
            columns[name] = self._column(points, self.input_type)
        for name, key in (keys or {}).items():
            if column := self.keys.get(key):
                columns[name] = self._column([column.values.get(value, value) for value in columns[name]], column.dtype)
                headings[name] = column.heading if name == key else name
        return library.DataFrame({headings.get(name, name): column for name, column in columns.items()})

    def _column(self, values: Sequence[Any], dtype: Any) -> Any:
        library = import_module(self.library)
        if self.library == "pandas" and getattr(dtype, "kind", "") in ("b", "i", "u") and None in values:
            return library.Series(list(values), dtype=object).convert_dtypes()  # A total lacks some keys.
        try:
            return library.Series(list(values), dtype=dtype)
        except (TypeError, ValueError):  # Such as a step of a half among whole numbers.
            return library.Series(list(values))


class Rows(list[RowT]):
    """The answer to a question: a list of rows with named fields, which can also be a frame or a chart.

    The method that returns it lists the fields. Times in the rows are datetimes in UTC.

    Attributes:
        warnings: The warnings about the rows' series. Each has a `code`, a `message` and an `output`, which is None if
            it concerns no single series.
        fit_id: The fit that a service answered from. It is None in the library.
        dataset_version: The version of the data that a service answered from. It is None in the library.

    Examples:
        >>> import pairgp
        >>> rows = pairgp.fit({"sales": (range(12), range(10, 22))}).forecasts(2)
        >>> rows[0].output, rows[0].x, round(rows[0].mean)
        ('sales', 12.0, 22)
        >>> list(rows.columns())
        ['output', 'x', 'mean', 'median', 'lower', 'upper']
        >>> rows.to_frame().shape
        (2, 6)
    """

    def __init__(
        self,
        rows: Iterable[RowT],
        names: Sequence[str],
        style: Style | None = None,
        history: HistoryReader | None = None,
        warnings: Sequence[OutputNotice] = (),
        chances: Sequence[float] = (),
        fit_id: str | None = None,
        dataset_version: int | None = None,
    ) -> None:
        """Keep the rows. `names` are the fields that become columns, and `chances` the levels of their quantiles."""
        super().__init__(rows)
        self._names, self._style, self._history = names, style or Style(), history
        self.warnings, self._chances = list(warnings), chances
        self.fit_id, self.dataset_version = fit_id, dataset_version

    def columns(self, warnings: bool = False) -> dict[str, list[Any]]:
        """Return the rows as a dictionary of lists, which needs neither pandas nor Polars.

        Args:
            warnings: Add a last column, `warnings`, with the codes of each row's series, separated by spaces.

        Returns:
            The rows' fields, then a column for each key, then one for each quantile, such as `q0.9`.
        """
        rows: Sequence[Any] = self
        columns = {name: [getattr(row, name) for row in rows] for name in self._names}
        columns |= {name: [row.keys.get(key) for row in rows] for name, key in self._keys().items()}
        for index, chance in enumerate(self._chances):
            columns[quantile_name(chance)] = [row.quantiles[index] for row in rows]
        if "fit_id" in columns:  # Last, so that a program that counts columns still finds the keys.
            columns["fit_id"] = columns.pop("fit_id")
        if warnings:
            codes = defaultdict[str | None, dict[str, None]](dict)
            for notice in self.warnings:
                codes[notice.output][notice.code] = None
            # A row of remaining life is about a unit, not an output, and so has its own codes.
            columns["warnings"] = [
                " ".join(row.warnings if "age" in self._names else codes[getattr(row, "output", None)]) for row in rows
            ]
        return columns

    def to_frame(self, warnings: bool = False) -> Any:
        """Return `columns` as a frame.

        Args:
            warnings: Add a column with the codes of each row's warnings, as `columns` does.

        Returns:
            A frame with a row for each row here. For a model that was fitted to a frame, it is of that frame's library,
            with its kind of times and keys. Otherwise it is a pandas frame.
        """
        if "remaining" not in self._names:
            return self._style.frame(self.columns(warnings), ("x", "origin", "start", "end"), self._keys())
        exact = replace(self._style, as_input=Style.as_input, input_type=None)  # A crossing falls between the steps.
        return exact.frame(self.columns(warnings), ("median", "lower", "upper", "last_read"), self._keys())

    def _keys(self) -> dict[str, str]:
        return key_columns(self if self._style.shows_keys else (), (*self._names, "warnings"))

    def plot(self) -> Any:
        """Return a Plotly figure, with the curve and the interval of each of the first 24 outputs.

        Raises:
            PairgpError: The rows hold no curve over one input. Those of `forecasts` and `filled` do.
        """
        if not {"x", "lower", "upper"} <= set(self._names) or "origin" in self._names:
            raise PairgpError("These rows hold no curve to plot. Use to_frame().")
        groups: dict[str, list[Any]] = {}
        for row in self:
            name, keys = getattr(row, "output", ""), getattr(row, "keys", {})
            is_taken = name in groups and getattr(groups[name][0], "keys", {}) != keys  # By a total of another level.
            groups.setdefault(f"{name} ({', '.join(keys)})" if is_taken else name, []).append(row)
        fields = ("x", "mean" if "mean" in self._names else "y", "lower", "upper")
        curves = {title: [[getattr(row, name) for row in rows] for name in fields] for title, rows in groups.items()}
        return band_charts(curves, self._history)


def open_type(dtype: Any) -> Any:
    """Return the type of a column that is to take new values, which a closed list of categories would lose."""
    if str(dtype) == "category":
        return "category"
    return import_module("polars").Categorical if str(dtype).startswith("Enum") else dtype


def key_columns(rows: Sequence[Any], taken: Container[str]) -> dict[str, str]:
    """Return the rows' keys by their columns' names. A key that only repeats the column `output` needs none."""
    keys = dict.fromkeys(key for row in rows for key in getattr(row, "keys", ()))
    if "output" in keys and all(row.keys.get("output") == getattr(row, "output", None) for row in rows):
        del keys["output"]
    return {f"key {key}" if key in taken else key: key for key in keys}


def quantile_name(chance: float) -> str:
    return f"q{float(chance)}"


def by_heading(x: Any, names: Sequence[str]) -> Any:
    """Return the columns of the frame `x` that have the inputs' `names`, in that order and in any letter case.

    If it has none of them, its columns count by position. Anything but a frame comes back unchanged.
    """
    if not hasattr(x, "columns") or not names:
        return x
    wanted = [name.casefold() for name in names]
    index_names = getattr(getattr(x, "index", ()), "names", ())
    if any(str(name).casefold() in wanted and name not in x.columns for name in index_names):
        x = x.reset_index()
    headings = {str(heading).strip().casefold(): heading for heading in x.columns}
    headings |= {heading: heading for heading in x.columns if heading in names}
    matches = [headings.get(name, headings.get(name.casefold())) for name in names]
    lacking = [name for name, heading in zip(names, matches, strict=True) if heading is None]
    if len(lacking) == len(names):
        return x[x.columns[0]] if len(x.columns) == 1 else x
    if lacking:
        raise InvalidInput(f"x has no column {list_names(lacking)}. Give it the inputs {list_names(names)}.")
    return x[matches[0] if len(matches) == 1 else matches]


def band_charts(curves: Mapping[str, Sequence[Sequence[Any]]], history: HistoryReader | None) -> Any:
    """Return a Plotly figure with a chart for each curve: its inputs, values, and lower and upper ends."""
    with needing_extra("plot"):
        from plotly.subplots import make_subplots

    names = list(curves)[:MOST_CHARTS]
    across = 1 if len(names) < 3 else 2
    down = max(-(-len(names) // across), 1)
    titles = [name.replace("&", "&amp;").replace("<", "&lt;") for name in names]
    figure = make_subplots(down, across, subplot_titles=titles, vertical_spacing=0.25 / down)
    for index, name in enumerate(names):
        x, middle, lower, upper = curves[name]
        place = {"row": 1 + index // across, "col": 1 + index % across}
        if len(x) and isinstance(x[0], list):
            raise PairgpError("A plot needs one input, and these have several. Use to_frame().")
        edge = {"x": x, "mode": "lines", "line": {"width": 0}, **place}
        figure.add_scatter(y=lower, name="lower", **edge)
        figure.add_scatter(y=upper, name="upper", fill="tonexty", fillcolor=_BAND, **edge)
        if history:
            seen, readings = (column[-MOST_PLOTTED_READINGS:] for column in history(name))
            figure.add_scatter(
                x=seen,
                y=readings,
                name="reading",
                mode="lines+markers",
                line={"color": _INK, "width": 0.5},
                marker={"size": 3},
                **place,
            )
        mode = "lines" if len(x) > 1 else "markers"
        figure.add_scatter(x=x, y=middle, name="forecast", mode=mode, line={"color": _BLUE}, **place)
    return figure.update_layout(showlegend=False, template="plotly_white", height=120 + 240 * down, margin={"t": 50})
