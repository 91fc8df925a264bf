"""Sets and removes a standing model's rules."""

from dataclasses import replace

from sqlalchemy import Connection

from app.alerts.checks import rewatch, without_check
from app.alerts.fitness import check_rule
from app.http.conditions import Conditions, etag_of
from app.models.service import lock_model
from app.services import Services
from pairgp.errors import InvalidInput, list_names, unknown_output
from pairgp.model.interface.alerts import Rule
from pairgp.model.lives.units import unit_name
from pairgp.store import events, models, watches
from pairgp.store.datasets import read_dataset
from pairgp.store.errors import RuleNotFound
from pairgp.store.teams import name_of_model, team_of_model
from pairgp.store.watches import Watch

MOST_RULES = 100  # The most rules that one model may have.


def put_rule(services: Services, name: str, rule_name: str, rule: Rule, conditions: Conditions) -> None:
    """Create or change a rule of the model `name`. The rule's open events stay, unless its kind changes."""
    if rule.notify is not None and rule.notify not in (names := services.settings.webhooks_of(team_of_model(name))):
        known = f"The names are {list_names(names)}" if names else "The operator has set none for this team"
        raise InvalidInput(f"notify: Give the name of an address in PAIRGP_WEBHOOKS, and no address. {known}.")
    with services.database.write() as connection:
        model = lock_model(connection, models.read_model(connection, name))
        dataset = read_dataset(connection, model.dataset_id)
        check_rule(rule, model, dataset, services.settings)
        units = (
            unit_name(meaning.keys, output) for output, meaning in dataset.meanings.items() if meaning.role == "event"
        )
        targets = dict.fromkeys(units if rule.kind == "life" else model.targets_in(dataset))
        for target in rule.targets or ():
            if target not in targets:
                raise unknown_output(target, targets)
        watch = watches.read_watch(connection, name) or Watch(name, dataset.version)
        conditions.check(rule_etag(watch.parsed_rules[rule_name]) if rule_name in watch.rules else None)
        if (earlier := watch.parsed_rules.get(rule_name)) == rule:
            return
        rules = watch.rules | {rule_name: rule.model_dump(mode="json")}
        if len(rules) > MOST_RULES:
            raise InvalidInput(f"A model has {MOST_RULES} rules at most. Delete one, or give a rule several targets.")
        if earlier and earlier.kind != rule.kind:
            _close_events(connection, watch, rule_name)
        rewatch(connection, model, replace(watch, rules=rules))
    services.keeper_bell.set()


def rule_etag(rule: Rule) -> str:
    return etag_of(rule.model_dump(mode="json"))


def watch_with_rule(connection: Connection, name: str, rule_name: str) -> Watch:
    """Return the watch of the model `name`, or raise RuleNotFound if it lacks that rule."""
    if not (watch := watches.read_watch(connection, name)) or rule_name not in watch.rules:
        listing = f"GET /v1/models/{name_of_model(name)}/alerts"
        raise RuleNotFound(f"The model has no rule {rule_name!r}. {listing} lists those it has.")
    return watch


def remove_rule(services: Services, name: str, rule_name: str, conditions: Conditions) -> None:
    with services.database.write() as connection:
        model = lock_model(connection, models.read_model(connection, name))
        watch = watch_with_rule(connection, name, rule_name)
        conditions.check(rule_etag(watch.parsed_rules[rule_name]))
        _close_events(connection, watch, rule_name)
        rewatch(
            connection,
            model,
            replace(watch, rules={key: rule for key, rule in watch.rules.items() if key != rule_name}),
        )
    services.keeper_bell.set()


def _close_events(connection: Connection, watch: Watch, rule_name: str) -> None:
    without_check(connection, watch)  # Stop the check first, or a worker could open another event.
    ids = [event_id for (rule, _), event_id in events.open_events(connection, watch.model).items() if rule == rule_name]
    events.close_events(connection, watch.model, ids)
