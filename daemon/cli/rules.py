"""Commands for rule sets."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from daemon import config
from daemon.cli.support.output import Format, FormatOption, emit, note
from exposure.model.errors import Refused
from exposure.regulations import loader
from exposure.regulations.citations import Cited
from exposure.regulations.rules import Limit, RuleSet, SpecialLimit

app = typer.Typer(no_args_is_help=True, help="List, show and choose rule sets.")


@app.command("list")
def list_(form: FormatOption = Format.table) -> None:
    """List the built-in rule sets, and the one in use."""
    in_use = _in_use()
    sets = {name: loader.load(name) for name in loader.built_in_names()} | ({in_use.name: in_use} if in_use else {})
    rows = [
        {"name": name, "title": s.title, "in_use": name == in_use.name if in_use else None} for name, s in sets.items()
    ]
    emit(rows, ("name", "title", "in_use"), form, None)


@app.command()
def show(
    name: Annotated[str | None, typer.Argument(metavar="[NAME|FILE]", help="By default, the one in use.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """Show every value with its standing and source."""
    rules = loader.load(name) if name else _in_use()
    if rules is None:
        note("No registry can be reached, so this is the default rule set.")
        rules = loader.load()
    emit(_entries(rules), ("key", "value", "standing", "source"), form, rules.name)


@app.command()
def use(name: Annotated[str, typer.Argument(metavar="NAME|FILE")]) -> None:
    """Put a rule set in force. The whole registry is reassessed."""
    from daemon.cli.support.connection import registry
    from registry_schema import settings
    from registry_schema.importing import loading

    rules = loader.load(name)
    with registry() as engine, engine.begin() as connection:
        unchanged = settings.rules_in_force(connection) == rules
        loading.set_actor(connection, config.load().author)
        settings.use_rules(connection, rules)
    note(f"Rule set {rules.name} is in force" + (" already." if unchanged else "; the registry is being reassessed."))


def _in_use() -> RuleSet | None:
    from daemon.cli.support.connection import reading
    from registry_schema import settings

    try:
        with reading() as connection:
            return settings.rules_in_force(connection)
    except Refused:
        if config.load().database_url:
            raise
        return None


def _entries(rules: RuleSet) -> Iterator[dict[str, Any]]:
    def entry(key: str, value: Any, cited: Cited) -> dict[str, Any]:
        return {"key": key, "value": value, "standing": cited.standing, "source": cited.source}

    for limit in (*rules.limits, *rules.exceptions):
        yield entry(_scope(limit), _formula(limit), limit)
    for limit in rules.worker_limits:
        yield entry(f"workers' {_scope(limit)}", _formula(limit), limit)
        if energy := limit.energy_exposure:
            unit = f"({limit.unit})^2 h" if limit.unit in ("V/m", "A/m") else f"{limit.unit} h"
            yield entry(f"workers' shift {_scope(limit)}", f"{energy.value:g} {unit}", energy)
    document = rules.as_document()
    for section in ("values", "duties"):
        for key, value in getattr(rules, section):
            yield entry(key, document[section][key]["value"], value)


def _scope(limit: Limit) -> str:
    scope = f"limit over {limit.above_mhz:g} up to {limit.up_to_mhz:g} MHz"
    if isinstance(limit, SpecialLimit):
        scope += ", for " + ", ".join([*limit.services, *(["rotating antennas"] if limit.rotating else [])])
    return scope


def _formula(limit: Limit) -> str:
    power = f" f^{limit.exponent:g}" if limit.exponent else ""
    logarithm = f" {'-' if limit.per_decade < 0 else '+'} {abs(limit.per_decade):g} lg f" if limit.per_decade else ""
    return f"{limit.value:g}{power}{logarithm} {limit.unit}" + (f", at most {limit.at_most:g}" if limit.at_most else "")
