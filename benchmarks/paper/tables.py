"""The study's results as Markdown tables."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from statistics import fmean, median, stdev
from typing import TypeVar

from benchmarks.paper.experiments import Score
from benchmarks.paper.links import Selection, growing_strength
from benchmarks.paper.methods import BIVARIATE, OURS

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def beats(error: float, rival: float) -> bool:
    """Unlinked pairs give the single GP's error but for the optimiser's tolerance, and that is no win."""
    return error < rival * (1 - 1e-3)


def markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *rows])


def mean_with_error(values: Sequence[float]) -> str:
    spread = f" ± {stdev(values) / len(values) ** 0.5:.2g}" if len(values) > 1 else ""
    return f"{fmean(values):#.3g}{spread}"


def error_table(scores: Sequence[Score]) -> str:
    """A method that ran fewer replications is set against MGCP-RD on just those."""
    ours = {(score.experiment, score.replication): score.mae for score in scores if score.method == OURS}
    rows = []
    for (experiment, method), group in grouped(scores, lambda score: (score.experiment, score.method)).items():
        # The pairs of one replication share a target, so they count once towards the standard error.
        runs = grouped(group, lambda score: score.replication)
        errors = [fmean(score.mae for score in run) for run in runs.values()]
        excess = [round(mae - ours[experiment, number], 9) for mae, number in zip(errors, runs, strict=True)]
        rivals = [ours[experiment, score.replication] for score in group]
        wins = fmean(beats(rival, score.mae) for rival, score in zip(rivals, group, strict=True))
        against = f"{fmean(errors) / fmean(rivals):.2f}", f"{wins:.0%}", mean_with_error(excess)
        rows.append(
            [
                experiment,
                method,
                str(len(errors)),
                mean_with_error(errors),
                f"{median(score.mae for score in group):#.3g}",
                *(("", "", "") if method == OURS else against),
                f"{fmean(score.smse for score in group):.3g}",
                "" if method == BIVARIATE else f"{fmean(score.seconds for score in group):.3g}",
            ]
        )
    compared = f"÷ {OURS}", f"{OURS} wins", "Excess ± s.e."
    return markdown(["Data", "Method", "Runs", "MAE ± s.e.", "Median", *compared, "SMSE", "CPU s"], rows)


def selection_table(selections: Sequence[Selection]) -> str:
    rows = [
        [
            str(points),
            f"{growing_strength(points):.1f}" if penalised else "0",
            str(len(group)),
            f"{fmean(one.unrelated_cut for one in group):.0%}",
            f"{fmean(one.related_kept for one in group):.0%}",
            f"{fmean(one.miss for one in group):.3f}",
        ]
        for (penalised, points), group in sorted(grouped(selections, lambda one: (one.penalised, one.points)).items())
    ]
    return markdown(["Points", "λ", "Runs", "Unrelated at ξ₀ = 0", "Related linked", "Mean error of ξ₀"], rows)


def link_table(links: Sequence[tuple[str, bool]]) -> str:
    rows = [
        [source, str(len(group)), f"{fmean(linked for _, linked in group):.1%}"]
        for source, group in grouped(links, lambda link: link[0]).items()
    ]
    return markdown(["Source in Setting III", "Pairs", "Linked with ℓ1 at strength 10"], rows)
