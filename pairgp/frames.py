"""Results as the caller's kind of frame, and as charts. Pandas and Polars are both optional."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

from pairgp.errors import PairgpError

Row = TypeVar("Row")
Columns = Mapping[str, Any]
MOST_CHARTS, MOST_HISTORY = 24, 400
_BLUE, _BAND, _INK = "#1d5fbf", "rgba(29,95,191,0.18)", "#555b63"


@dataclass(frozen=True)
class Style:
    """How the caller writes a table. `as_input` turns a datetime or a number into the caller's kind of input."""

    library: str = "pandas"
    as_input: Callable[[Any], Any] = lambda point: point
    input_type: Any = None
    labels: Mapping[str, Any] | None = None
    """The caller's own name for each output, where that is not text."""

    def frame(self, columns: Columns, inputs: Iterable[str] = ("x",)) -> Any:
        try:
            library = import_module(self.library)
        except ImportError:
            raise PairgpError("A frame needs pandas. Install it, or use the result's own fields.") from None
        own = dict(columns)
        if self.labels and "output" in own:
            own["output"] = [self.labels.get(name, name) for name in own["output"]]
        for name in own.keys() & set(inputs):
            own[name] = self.column([None if point is None else self.as_input(point) for point in own[name]])
        return library.DataFrame(own)

    def column(self, inputs: Sequence[Any]) -> Any:
        library = import_module(self.library)
        try:
            return library.Series(list(inputs), dtype=self.input_type)
        except (TypeError, ValueError):  # Such as a step of a half among whole numbers.
            return library.Series(list(inputs))


class Rows(list[Row]):
    """A list of named rows. `history` has each output's inputs and readings, for `plot`."""

    def __init__(
        self,
        rows: Iterable[Row],
        names: Sequence[str],
        style: Style | None = None,
        history: Callable[[str], tuple[Sequence[Any], Sequence[float]]] | None = None,
    ) -> None:
        super().__init__(rows)
        self._names, self._style, self._history = names, style or Style(), history

    def columns(self) -> dict[str, list[Any]]:
        return {name: [getattr(row, name) for row in self] for name in self._names}

    def to_frame(self) -> Any:
        inputs = ("x", "start", "end") if "remaining" not in self._names else ("median", "lower", "upper")
        return self._style.frame(self.columns(), inputs)

    def plot(self) -> Any:
        """A Plotly figure, with a small chart for each of the first outputs."""
        if not {"x", "lower", "upper"} <= set(self._names):
            raise PairgpError("These rows hold no curve to plot. Use to_frame().")
        groups: dict[str, list[Any]] = {}
        for row in self:
            groups.setdefault(getattr(row, "output", ""), []).append(row)
        middle = "mean" if "mean" in self._names else "y"
        names = ("x", middle, "lower", "upper")
        curves = {name: [[getattr(row, one) for row in own] for one in names] for name, own in groups.items()}
        return band_charts(curves, self._history)


def band_charts(
    curves: Mapping[str, Sequence[Sequence[Any]]],
    history: Callable[[str], tuple[Sequence[Any], Sequence[float]]] | None,
) -> Any:
    """Each curve is its inputs, values, and lower and upper ends."""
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
