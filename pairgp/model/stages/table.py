"""The stages, in their order. A stage that has no items for a job is passed over."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pairgp.model.stages import backtesting, costs, fitting
from pairgp.model.stages.job import Item, Job, Work


@dataclass(frozen=True)
class Stage:
    """One step of a job, which is made of items that can be done side by side."""

    name: str
    """The ledger stores it with each task, so it never changes."""
    items: Callable[[Job], Sequence[Item]]
    work: Callable[[Job, Sequence[Item]], Work]
    """A function that reads what some items need, and returns a function that does one. Its results are stored."""
    failure_code: str
    failure: str = "{cause}"
    """The warning that a failed item leaves. `{names}` are the item's."""
    seconds: Callable[..., float] = costs.whole_task
    """A function that estimates how long an item takes, given the job and the item."""
    is_essential: bool = False
    """Whether an item that fails ends the job. If not, it costs only its own result."""
    waits: bool = True
    """Whether it needs the stage before it. If not, workers do both at once."""


_OUTPUT_FAILED = "The output {names} could not be fitted: {cause}"
_GROUP_FAILED = "The {stage} stage failed for one group of like series: {cause}"

STAGES = (
    Stage("cut", backtesting.cut_items, backtesting.cut_work, "window_failed", is_essential=True),
    Stage("plan", fitting.plan_items, fitting.plan_work, "plan_failed", is_essential=True),
    Stage("sections", fitting.section_items, fitting.section_work, "plan_failed", is_essential=True),
    Stage("join", fitting.plan_items, fitting.join_work, "plan_failed", is_essential=True),
    Stage("pilots", fitting.pilot_items, fitting.output_work, "output_failed", _OUTPUT_FAILED, costs.output_seconds),
    Stage("outputs", fitting.output_items, fitting.output_work, "output_failed", _OUTPUT_FAILED, costs.output_seconds),
    Stage("groups", fitting.learning_items, fitting.group_work, "groups_failed", _GROUP_FAILED, costs.group_seconds),
    Stage(
        "pairs", fitting.pair_items, fitting.pair_work,
        "pair_failed", "The pair {names} could not be fitted: {cause}", costs.pair_seconds, waits=False,
    ),
    Stage(
        "targets", fitting.target_items, fitting.target_work,
        "target_failed", "The target {names} could not be fitted: {cause}", costs.target_seconds,
    ),
    Stage(
        "weights", fitting.group_items, fitting.weight_work,
        "weights_failed", _GROUP_FAILED, costs.group_seconds, is_essential=True,
    ),
    Stage(
        "totals", backtesting.total_items, backtesting.total_work,
        "score_failed", "Some totals could not be scored: {cause}",
    ),
    Stage(
        "scores", backtesting.score_items, backtesting.score_work,
        "score_failed", "{names} could not be scored: {cause}", costs.answer_seconds, waits=False,
    ),
)  # fmt: skip
SUMMARY = Stage("summary", lambda _: [()], backtesting.summary_work, "window_failed", is_essential=True)
"""The end of a backtest, once each of its runs has been through the `STAGES`."""
