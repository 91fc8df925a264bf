"""Results as the caller's kind of frame, and as charts. Pandas and Polars are both optional."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, TypeVar

from pairgp.errors import InvalidInput, PairgpError, list_names
from pairgp.extras import needing_extra
from pairgp.notices import OutputNotice

Row = TypeVar("Row")
Columns = Mapping[str, Any]
MOST_CHARTS, MOST_HISTORY = 24, 400
_BLUE, _BAND, _INK = "#1d5fbf", "rgba(29,95,191,0.18)", "#555b63"


@dataclass(frozen=True)
class KeyColumn:
    """The caller's own heading, values and type, for a key whose values are text."""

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

    def frame(self, columns: Columns, inputs: Iterable[str] = ("x",), keys: Mapping[str, str] | None = None) -> Any:
        """Those of the `columns` that are `inputs` or `keys` get the caller's names and types."""
        try:
            library = import_module(self.library)
        except ImportError:
            raise PairgpError("A frame needs pandas. Install it, or use the result's own fields.") from None
        own, headings = dict(columns), {"x": self.input_name} if "x" in inputs else {}
        if self.labels and "output" in own:
            labels = [self.labels.get(name, name) for name in own["output"]]
            own["output"] = labels if self.library == "pandas" or len(set(map(type, labels))) == 1 else own["output"]
        for name in own.keys() & set(inputs):
            own[name] = self._column(
                [None if one is None else self.as_input(one) for one in own[name]], self.input_type
            )
        for name, key in (keys or {}).items():
            if column := self.keys.get(key):
                own[name] = self._column([column.values.get(value, value) for value in own[name]], column.dtype)
                headings[name] = column.heading if name == key else name
        return library.DataFrame({headings.get(name, name): column for name, column in own.items()})

    def _column(self, values: Sequence[Any], dtype: Any) -> Any:
        library = import_module(self.library)
        if self.library == "pandas" and getattr(dtype, "kind", "") in ("b", "i", "u") and None in values:
            return library.Series(list(values), dtype=object).convert_dtypes()  # A total lacks some keys.
        try:
            return library.Series(list(values), dtype=dtype)
        except (TypeError, ValueError):  # Such as a step of a half among whole numbers.
            return library.Series(list(values))


class Rows(list[Row]):
    """A list of named rows. `warnings` are those of their series: each has a `code`, a `message` and an `output`."""

    def __init__(
        self,
        rows: Iterable[Row],
        names: Sequence[str],
        style: Style | None = None,
        history: Callable[[str], tuple[Sequence[Any], Sequence[float]]] | None = None,
        warnings: Sequence[OutputNotice] = (),
        chances: Sequence[float] = (),
        fit_id: str | None = None,
        dataset_version: int | None = None,
    ) -> None:
        """`history` has each output's inputs and readings, for `plot`. `chances` are those of the rows' quantiles."""
        super().__init__(rows)
        self._names, self._style, self._history = names, style or Style(), history
        self.warnings, self._chances = list(warnings), chances
        self.fit_id, self.dataset_version = fit_id, dataset_version
        """What a service answered from."""

    def columns(self, warnings: bool = False) -> dict[str, list[Any]]:
        """The rows' own fields, then their keys and quantiles. With `warnings`, the codes of those come last."""
        rows: Sequence[Any] = self
        found = {name: [getattr(row, name) for row in rows] for name in self._names}
        found |= {name: [row.keys.get(key) for row in rows] for name, key in self._keys().items()}
        found |= {quantile_name(one): [row.quantiles[at] for row in rows] for at, one in enumerate(self._chances)}
        if "fit_id" in found:  # Last, so that a program that counts columns still finds the keys.
            found["fit_id"] = found.pop("fit_id")
        if warnings:
            codes = defaultdict[str | None, dict[str, None]](dict)
            for one in self.warnings:
                codes[one.output][one.code] = None
            own = (row.warnings if "age" in self._names else codes[getattr(row, "output", None)] for row in rows)
            found["warnings"] = list(map(" ".join, own))
        return found

    def to_frame(self, warnings: bool = False) -> Any:
        """Of `columns`, in the caller's kind of frame, with the caller's inputs and keys."""
        if "remaining" not in self._names:
            return self._style.frame(self.columns(warnings), ("x", "origin", "start", "end"), self._keys())
        exact = replace(self._style, as_input=Style.as_input, input_type=None)  # A crossing falls between the steps.
        return exact.frame(self.columns(warnings), ("median", "lower", "upper", "last_read"), self._keys())

    def _keys(self) -> dict[str, str]:
        return key_columns(self if self._style.shows_keys else (), (*self._names, "warnings"))

    def plot(self) -> Any:
        """A Plotly figure, with a small chart for each of the first outputs."""
        if not {"x", "lower", "upper"} <= set(self._names) or "origin" in self._names:
            raise PairgpError("These rows hold no curve to plot. Use to_frame().")
        groups: dict[str, list[Any]] = {}
        for row in self:
            name, keys = getattr(row, "output", ""), getattr(row, "keys", {})
            is_taken = name in groups and getattr(groups[name][0], "keys", {}) != keys  # By a total of another level.
            groups.setdefault(f"{name} ({', '.join(keys)})" if is_taken else name, []).append(row)
        middle = "mean" if "mean" in self._names else "y"
        names = ("x", middle, "lower", "upper")
        curves = {name: [[getattr(row, one) for row in own] for one in names] for name, own in groups.items()}
        return band_charts(curves, self._history)


def open_type(dtype: Any) -> Any:
    """Return the type of a column that is to take new values, which a closed list of categories would lose."""
    name = str(dtype)
    return (
        "category" if name == "category" else import_module("polars").Categorical if name.startswith("Enum") else dtype
    )


def key_columns(rows: Sequence[Any], taken: Container[str]) -> dict[str, str]:
    """Return the rows' keys by their columns' names. A key that only repeats the column `output` needs none."""
    keys = dict.fromkeys(key for row in rows for key in getattr(row, "keys", ()))
    if "output" in keys and all(row.keys.get("output") == getattr(row, "output", None) for row in rows):
        del keys["output"]
    return {f"key {key}" if key in taken else key: key for key in keys}


def quantile_name(chance: float) -> str:
    return f"q{float(chance)}"


def by_heading(x: Any, names: Sequence[str]) -> Any:
    """A frame's columns of those names, in that order. If it has none of them, they count as they stand."""
    if not hasattr(x, "columns") or not names:
        return x
    wanted = [name.casefold() for name in names]
    if any(
        str(one).casefold() in wanted and one not in x.columns for one in getattr(getattr(x, "index", ()), "names", ())
    ):
        x = x.reset_index()
    headings = {str(one).strip().casefold(): one for one in x.columns} | {one: one for one in x.columns if one in names}
    found = [headings.get(name, headings.get(name.casefold())) for name in names]
    if all(one is None for one in found):
        return x[x.columns[0]] if len(x.columns) == 1 else x
    if lacking := [name for name, one in zip(names, found, strict=True) if one is None]:
        raise InvalidInput(f"x has no column {list_names(lacking)}. Give it the inputs {list_names(names)}.")
    return x[found[0] if len(found) == 1 else found]


def band_charts(
    curves: Mapping[str, Sequence[Sequence[Any]]],
    history: Callable[[str], tuple[Sequence[Any], Sequence[float]]] | None,
) -> Any:
    """Each curve is its inputs, values, and lower and upper ends."""
    with needing_extra("plot"):
        from plotly.subplots import make_subplots

    names = list(curves)[:MOST_CHARTS]
    across = 1 if len(names) < 3 else 2
    down = max(-(-len(names) // across), 1)
    titles = [name.replace("&", "&amp;").replace("<", "&lt;") for name in names]
    figure = make_subplots(down, across, subplot_titles=titles, vertical_spacing=0.25 / down)
    for index, name in enumerate(names):
        (x, middle, lower, upper), place = curves[name], {"row": 1 + index // across, "col": 1 + index % across}
        if len(x) and isinstance(x[0], list):
            raise PairgpError("A plot needs one input, and these have several. Use to_frame().")
        edge = {"x": x, "mode": "lines", "line": {"width": 0}, **place}
        figure.add_scatter(y=lower, name="lower", **edge)
        figure.add_scatter(y=upper, name="upper", fill="tonexty", fillcolor=_BAND, **edge)
        if history:
            seen, readings = (one[-MOST_HISTORY:] for one in history(name))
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
