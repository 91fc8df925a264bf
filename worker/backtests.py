"""The tasks that a backtest of a whole table has beside those of its windows' fits: to cut, to score and to sum up."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from pairgp.model.answers.accuracy.outcomes import Outcome, part_of, series_outcome, total_outcomes
from pairgp.model.answers.accuracy.summary import summarise
from pairgp.model.answers.accuracy.windows import TableTest, TableWindow, window_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.sums.summing import in_rounds
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.plumbing.records import load
from pairgp.store import fits, results, windows
from pairgp.store.database import Database
from pairgp.store.ledger import Claim, reading_for
from pairgp.store.observations import load_series

Found = TypeVar("Found")
TOTALS = "totals"
"""An item of the scores is a target's name, or this and the number of a round of totals."""


def cut(database: Database, claim: Claim, number: str) -> TableWindow:
    with reading_for(database, claim) as connection:
        request = fits.read_request(connection, claim.fit_id)
        targets = load_series(connection, claim.dataset_id, claim.dataset_version, request["targets"] or ())
    options, test = ModelOptions.model_validate_json(request["options"]), load(TableTest, request["table"])
    return window_of(list(targets.values()), options, test, int(number))


def score(database: Database, claim: Claim, name: str, number: str | None = None) -> list[Outcome]:
    """The series are loaded one at a time, as a total may have thousands."""
    with reading_for(database, claim) as connection:
        window = windows.load_window(connection, claim.results_id)

    def each(work: Callable[[TableWindow, Forecaster, Series], Found], names: Iterable[str]) -> Iterator[Found]:
        for target in names:
            checkpoint()
            with reading_for(database, claim) as connection:
                found = results.open_target(
                    connection, claim.results_id, target, claim.dataset_id, claim.dataset_version
                )
            if found:  # Or else the backtest has a warning for it.
                own, series = found
                yield work(window, Forecaster(own, window.seen(series)), series[target])

    if number is None:
        return list(each(series_outcome, [name]))
    return total_outcomes(window, in_rounds(window.nodes, window.size)[int(number)], lambda names: each(part_of, names))


def sum_up(database: Database, claim: Claim) -> TableAccuracy:
    with reading_for(database, claim) as connection:
        window, job = (
            windows.load_window(connection, claim.results_id),
            fits.read_fit(connection, claim.fit_id, "backtest"),
        )
        return summarise(window, lambda: windows.load_outcomes(connection, claim.fit_id), job.warnings)
