"""`emfwatch rules`: lists the rule sets, shows one's limits and values with their sources, and puts one in force."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import typer

from daemon import config
from daemon.cli.support.output import Format, FormatOption, emit, note
from exposure.model.errors import Refused
from exposure.regulations import loader
from exposure.regulations.citations import Cited
from exposure.regulations.rules import Limit, RuleSet, SpecialLimit

app = typer.Typer(no_args_is_help=True, help="List, show and choose rule sets.")


@dataclass(frozen=True)
class _RuleSetRow:
    """A row of `rules list`. `in_use` is None if no registry can be reached."""

    name: str
    title: str
    in_use: bool | None


@dataclass(frozen=True)
class _ValueRow:
    """A row of `rules show`: one limit or value, with the standing and the source that the rule set gives it."""

    key: str
    value: object
    standing: str
    source: str


@app.command("list")
def list_(form: FormatOption = Format.table) -> None:
    """List the built-in rule sets, and the one in use."""
    in_use = _rules_in_force()
    rule_sets = {name: loader.load(name) for name in loader.built_in_names()}
    if in_use:
        rule_sets[in_use.name] = in_use
    rows = [
        _RuleSetRow(name, rules.title, name == in_use.name if in_use else None) for name, rules in rule_sets.items()
    ]
    emit(rows, ("name", "title", "in_use"), form, None)


@app.command()
def show(
    name: Annotated[str | None, typer.Argument(metavar="[NAME|FILE]", help="By default, the one in use.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """Show every value with its standing and source."""
    rules = loader.load(name) if name else _rules_in_force()
    if rules is None:
        note("No registry can be reached, so this is the default rule set.")
        rules = loader.load()
    emit(_value_rows(rules), ("key", "value", "standing", "source"), form, rules.name)


@app.command()
def use(name: Annotated[str, typer.Argument(metavar="NAME|FILE")]) -> None:
    """Put a rule set in force. The whole registry is reassessed."""
    from daemon.cli.support.connection import transaction_as_user
    from registry_schema import settings

    rules = loader.load(name)
    with transaction_as_user() as connection:
        unchanged = settings.rules_in_force(connection) == rules
        settings.use_rules(connection, rules)
    note(f"Rule set {rules.name} is in force" + (" already." if unchanged else "; the registry is being reassessed."))


def _rules_in_force() -> RuleSet | None:
    """The registry's rule set, or None if the embedded server is not running. An outside database must answer."""
    from daemon.cli.support.connection import reading
    from registry_schema import settings

    try:
        with reading() as connection:
            return settings.rules_in_force(connection)
    except Refused:
        if config.load().database_url:
            raise
        return None


def _value_rows(rules: RuleSet) -> Iterator[_ValueRow]:
    """The public's limits, the workers' limits, and then the rule set's other values."""

    def row(key: str, value: object, cited: Cited) -> _ValueRow:
        return _ValueRow(key, value, cited.standing, cited.source)

    for limit in (*rules.limits, *rules.exceptions):
        yield row(_scope(limit), _formula(limit), limit)
    for limit in rules.worker_limits:
        yield row(f"workers' {_scope(limit)}", _formula(limit), limit)
        if energy := limit.energy_exposure:
            unit = f"({limit.unit})^2 h" if limit.unit in ("V/m", "A/m") else f"{limit.unit} h"
            yield row(f"workers' shift {_scope(limit)}", f"{energy.value:g} {unit}", energy)
    document = rules.as_document()
    for section in ("values", "duties"):
        for key, value in getattr(rules, section):
            yield row(key, document[section][key]["value"], value)


def _scope(limit: Limit) -> str:
    """The frequencies, and any services, to which the limit applies, in words."""
    scope = f"limit over {limit.above_mhz:g} up to {limit.up_to_mhz:g} MHz"
    if isinstance(limit, SpecialLimit):
        scope += ", for " + ", ".join([*limit.services, *(["rotating antennas"] if limit.rotating else [])])
    return scope


def _formula(limit: Limit) -> str:
    """The limit as a formula in the frequency f, in MHz, with its unit."""
    power = f" f^{limit.exponent:g}" if limit.exponent else ""
    logarithm = f" {'-' if limit.per_decade < 0 else '+'} {abs(limit.per_decade):g} lg f" if limit.per_decade else ""
    return f"{limit.value:g}{power}{logarithm} {limit.unit}" + (f", at most {limit.at_most:g}" if limit.at_most else "")
