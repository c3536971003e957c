"""The options that say what a meter's log does not. An import and a fixed probe share them."""

from datetime import date
from typing import Annotated

import typer


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date; write it as YYYY-MM-DD") from None


Site = Annotated[str | None, typer.Option(metavar="CODE", help="The site that the meter's samples are filed under.")]
Height = Annotated[float | None, typer.Option(metavar="M", help="The probe's, above the floor or else the ground.")]
Building = Annotated[str | None, typer.Option(metavar="CODE", help="The building in which the meter stood.")]
Storey = Annotated[int | None, typer.Option(metavar="N", help="Its storey, counted from 1.")]
Latitude = Annotated[float | None, typer.Option(metavar="DEG", help="Where the meter stood, in place of its GPS.")]
Longitude = Annotated[float | None, typer.Option(metavar="DEG")]
Instrument = Annotated[str | None, typer.Option(metavar="NAME", help="The meter, as its certificate names it.")]
Band = Annotated[str | None, typer.Option(metavar="LOW-HIGH", help="The probe's range in MHz, such as 0.1-8000.")]
Certificate = Annotated[str | None, typer.Option(metavar="NUMBER", help="The meter's calibration certificate.")]
CertificateFrom = Annotated[date | None, typer.Option(metavar="DATE", parser=_day, help="Its first day.")]
CertificateUntil = Annotated[date | None, typer.Option(metavar="DATE", parser=_day, help="Its last day.")]
Uncertainty = Annotated[float | None, typer.Option(metavar="DB", help="The meter's expanded uncertainty.")]


def option_name(field: str) -> str:
    """The option that gives a field of `LogDetails`: `--height` for `height_m`."""
    return "--" + field.removesuffix("_m").removesuffix("_mhz").removesuffix("_db").replace("_", "-")
