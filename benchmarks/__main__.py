"""Runs the benchmarks that are named on the command line, or all of them, and prints their figures."""

import os
import platform
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated

import typer

from benchmarks import buildings, city, country, hosts, importing, kernel, netherlands, planning, services

BENCHMARKS: dict[str, Callable[[], Iterator[str]]] = {
    "kernel": kernel.run,
    "services": services.run,
    "country-1000": partial(country.run, 1000),
    "country-10000": partial(country.run, 10_000),
    "country-100000": partial(country.run, 100_000),
    "natal": partial(city.run, "ua-2021"),
    "natal-by-2008": partial(city.run, "by-2008"),
    "netherlands": netherlands.run,
    "workers": city.compare_workers,
    "hosts": hosts.run,
    "import": importing.run,
    "import-buildings": buildings.run,
    "planning": planning.run,
}


def main(
    names: Annotated[list[str] | None, typer.Argument(help=f"Of {', '.join(BENCHMARKS)}; by default all.")] = None,
) -> None:
    """Run benchmarks, and print their figures."""
    if unknown := set(names or []) - BENCHMARKS.keys():
        raise typer.BadParameter(f"{', '.join(unknown)}: choose from {', '.join(BENCHMARKS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names or BENCHMARKS:
        print(f"\n{name}")
        for line in BENCHMARKS[name]():
            print(f"  {line}", flush=True)


typer.run(main)
