"""Sets and removes a standing model's rules."""

from dataclasses import replace

from sqlalchemy import Connection

from app.alerts.checks import rewatch, without_check
from app.alerts.fitness import check_rule
from app.http.conditions import Conditions, etag_of
from app.models.service import locked
from app.services import Services
from pairgp.errors import InvalidInput, list_names, unknown_output
from pairgp.model.interface.alerts import Rule
from pairgp.model.lives.units import unit_name
from pairgp.store import events, models, watches
from pairgp.store.datasets import read_dataset
from pairgp.store.errors import RuleNotFound
from pairgp.store.teams import name_of_model, team_of_model
from pairgp.store.watches import Watch

MOST_RULES = 100


def put_rule(services: Services, name: str, title: str, rule: Rule, conditions: Conditions) -> None:
    """Its open events stay, unless it becomes a rule of another kind."""
    if rule.notify is not None and rule.notify not in (names := services.settings.webhooks_of(team_of_model(name))):
        known = f"The names are {list_names(names)}" if names else "The operator has set none for this team"
        raise InvalidInput(f"notify: Give the name of an address in PAIRGP_WEBHOOKS, and no address. {known}.")
    with services.database.write() as connection:
        model = locked(connection, models.read_model(connection, name))
        dataset = read_dataset(connection, model.dataset_id)
        check_rule(rule, model, dataset, services.settings)
        units = (unit_name(one.keys, name) for name, one in dataset.meanings.items() if one.role == "event")
        targets = dict.fromkeys(units if rule.kind == "life" else model.targets_in(dataset))
        for target in (one for one in rule.targets or () if one not in targets):
            raise unknown_output(target, targets)
        watch = watches.read_watch(connection, name) or Watch(name, dataset.version)
        conditions.check(rule_etag(watch.parsed_rules[title]) if title in watch.rules else None)
        if (earlier := watch.parsed_rules.get(title)) == rule:
            return
        if len(rules := watch.rules | {title: rule.model_dump(mode="json")}) > MOST_RULES:
            raise InvalidInput(f"A model has {MOST_RULES} rules at most. Delete one, or give a rule several targets.")
        if earlier and earlier.kind != rule.kind:
            _close_events(connection, watch, title)
        rewatch(connection, model, replace(watch, rules=rules))
    services.keeper_bell.set()


def rule_etag(rule: Rule) -> str:
    return etag_of(rule.model_dump(mode="json"))


def watch_with_rule(connection: Connection, name: str, title: str) -> Watch:
    if not (watch := watches.read_watch(connection, name)) or title not in watch.rules:
        listing = f"GET /v1/models/{name_of_model(name)}/alerts"
        raise RuleNotFound(f"The model has no rule {title!r}. {listing} lists those it has.")
    return watch


def remove_rule(services: Services, name: str, title: str, conditions: Conditions) -> None:
    with services.database.write() as connection:
        model = locked(connection, models.read_model(connection, name))
        watch = watch_with_rule(connection, name, title)
        conditions.check(rule_etag(watch.parsed_rules[title]))
        _close_events(connection, watch, title)
        rewatch(connection, model, replace(watch, rules={key: one for key, one in watch.rules.items() if key != title}))
    services.keeper_bell.set()


def _close_events(connection: Connection, watch: Watch, title: str) -> None:
    without_check(connection, watch)  # First, or a worker could open another.
    ids = [one for (rule, _), one in events.open_events(connection, watch.model).items() if rule == title]
    events.close_events(connection, watch.model, ids)
