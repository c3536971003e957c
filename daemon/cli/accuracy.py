"""The command that sets the readings on file against the calculation."""

from typing import TYPE_CHECKING, Annotated

import typer

from daemon.access.scope import WHOLE_REGISTER
from daemon.cli.listings import reading_results
from daemon.cli.support.output import Format, FormatOption, emit, use_utf8

if TYPE_CHECKING:
    from daemon.services.accuracy import Accuracy

app = typer.Typer()

_READING_COLUMNS = ("site", "protocol", "point", "measured_on", "measured", "predicted", "worst_case")
_LEFT_OUT = {
    "not_certified": "the instrument was not certified for it",
    "calculation_governs": "a radar's figure that the calculation governs is no measurement",
    "upper_bound": "only an upper bound, at the instrument's lower limit or logged too briefly",
    "no_prediction": "no prediction, as the place is not known or no site on file uses the band",
}


@app.command()
def accuracy(
    every_reading: Annotated[
        bool, typer.Option("--readings", help="List every reading with its difference, or why it is left out.")
    ] = False,
    form: FormatOption = Format.table,
) -> None:
    """Set measured against predicted, and list the readings above their worst case."""
    from daemon.services import accuracy as service

    with reading_results() as (connection, rules_name):
        if every_reading:
            rows = service.comparisons(connection, WHOLE_REGISTER)
            return emit(rows, (*_READING_COLUMNS, "difference_db", "left_out"), form, rules_name)
        result = service.accuracy(connection, WHOLE_REGISTER)
    if form is Format.table:
        _print_summary(result)
    columns = (*_READING_COLUMNS, "building", "storey", "explanation")
    emit([result] if form is Format.json else result.above_worst_case, columns, form, rules_name)


def _print_summary(result: "Accuracy") -> None:
    use_utf8()
    print(f"Readings compared: {result.compared:,}")
    if result.compared:
        print(f"Median of measured over predicted: {result.median_db:+z.1f} dB; above 0, the calculation is too low")
        quartiles = f"from {result.lower_quartile_db:+z.1f} to {result.upper_quartile_db:+z.1f} dB"
        print(f"Spread: {result.spread_db:.1f} dB, the interquartile range, {quartiles}")
    print(f"Left out: {sum(result.left_out.values()):,}")
    for reason, count in result.left_out.items():
        if count:
            print(f"  {count:,}: {_LEFT_OUT[reason]}")
    print(f"\nAbove their worst case: {result.above_worst_case_count:,}; still to be explained: {result.owed_count:,}")
