"""Box plots of the errors, one panel for each comparison."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.paper.experiments import Score
from benchmarks.paper.methods import BIVARIATE, OURS
from benchmarks.paper.tables import grouped

COLUMNS = 3
OUR_COLOUR, OTHER_COLOUR = "#8ab8e6", "#dddddd"


def panels(scores: Sequence[Score]) -> dict[str, dict[str, list[Score]]]:
    """Experiments that have no baseline share one panel, in which each is a box."""
    compared: dict[str, dict[str, list[Score]]] = {}
    for experiment, group in grouped(scores, lambda score: score.experiment).items():
        methods = grouped(group, lambda score: score.method)
        if methods.keys() <= {OURS, BIVARIATE}:
            compared.setdefault(f"Setting II, {OURS} against N", {})[experiment] = methods[OURS]
        else:
            compared[experiment] = methods
    return compared


def draw_boxes(scores: Sequence[Score], path: Path) -> None:
    compared = panels(scores)
    columns, rows = min(COLUMNS, len(compared)), ceil(len(compared) / COLUMNS)
    figure = Figure(figsize=(4 * columns, 3.1 * rows), layout="constrained")
    for place, (title, boxes) in enumerate(compared.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        errors = [[score.mae for score in box] for box in boxes.values()]
        drawn = axes.boxplot(
            errors,
            patch_artist=True,
            showmeans=True,
            meanprops={"marker": "o", "markerfacecolor": "black", "markeredgecolor": "black", "markersize": 4},
            medianprops={"color": "black"},
            flierprops={"markersize": 3, "markeredgecolor": "grey"},
        )
        for patch, box in zip(drawn["boxes"], boxes.values(), strict=True):
            patch.set_facecolor(OUR_COLOUR if box[0].method == OURS else OTHER_COLOUR)
        labels = [f"{name} ({len({score.replication for score in box})})" for name, box in boxes.items()]
        axes.set_xticks(range(1, len(boxes) + 1), labels, rotation=30, ha="right", rotation_mode="anchor")
        axes.set(title=title, ylabel="MAE")
        if max(map(max, errors)) > 10 * min(map(min, errors)):  # One failing method would flatten the other boxes.
            axes.set(yscale="log", ylabel="MAE, log scale")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(NullFormatter())
    figure.supxlabel(
        "Mean absolute errors (MAE). Black dots are means. The number of replications is in brackets.",
        fontsize="medium",
    )
    figure.savefig(path, dpi=100)
