"""Checks that a standing model's record and rules suit its dataset."""

from app.limits import check_limit
from pairgp.errors import InvalidInput
from pairgp.model.answers.lives import length_within
from pairgp.model.axis.space import InputSpace
from pairgp.model.interface.alerts import AccuracyRule, CrossingRule, LifeRule, Rule, SilentRule
from pairgp.settings import Settings
from pairgp.store.datasets import Dataset
from pairgp.store.models import StandingModel


def check_rule(rule: Rule, model: StandingModel, dataset: Dataset, settings: Settings) -> None:
    """Raise InvalidInput if the rule cannot be applied to this model and dataset."""
    check_one_input("A rule", dataset.input)
    if isinstance(rule, AccuracyRule) and not model.recording:
        raise InvalidInput('A rule of the kind accuracy judges recorded forecasts. Give the model a "record".')
    if isinstance(rule, CrossingRule):
        check_limit(settings, "max_prediction_points", rule.horizon, "prediction points")
    has_event = any(meaning.role == "event" for meaning in dataset.meanings.values())
    if isinstance(rule, LifeRule):
        if not has_event:
            raise InvalidInput(
                'A rule of the kind life needs failures. Give the dataset outputs with the role "event".'
            )
        length_within(rule.within, dataset.input.kind == "datetime")
    elif has_event and not model.request["targets"] and not isinstance(rule, SilentRule):
        raise InvalidInput(
            f"A model with an event has no forecasts for a rule of the kind {rule.kind}. Name its `targets`."
        )
    if isinstance(rule, SilentRule):
        check_span("after", rule.after, dataset.input)
        if rule.clock and dataset.input.kind != "datetime":
            raise InvalidInput("clock: The dataset's inputs are numbers, so they say nothing of now. Leave it out.")


def check_one_input(what: str, space: InputSpace) -> None:
    if len(space.names) > 1:
        raise InvalidInput(f"{what} needs one input, such as time, and this dataset has several. Leave it out.")


def check_span(field: str, span: float | str, space: InputSpace) -> None:
    """Raise InvalidInput unless the span is a duration for time inputs, or a number for numeric ones."""
    check_one_input(field, space)
    if space.kind == "datetime" and not isinstance(span, str):
        raise InvalidInput(f"{field}: The dataset's inputs are times. Give a duration, such as PT6H or P7D.")
    if space.kind == "number" and isinstance(span, str):
        raise InvalidInput(f"{field}: The dataset's inputs are numbers. Give a number in their units.")
