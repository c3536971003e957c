import os
import platform
from collections.abc import Callable, Iterator
from typing import Annotated

import typer

from benchmarks import city, importing, kernel, services

BENCHMARKS: dict[str, Callable[[], Iterator[str]]] = {
    "kernel": kernel.run,
    "services": services.run,
    "natal": city.run,
    "import": importing.run,
}


def main(
    names: Annotated[list[str] | None, typer.Argument(help=f"Of {', '.join(BENCHMARKS)}; by default all.")] = None,
) -> None:
    if unknown := set(names or []) - BENCHMARKS.keys():
        raise typer.BadParameter(f"{', '.join(unknown)}: choose from {', '.join(BENCHMARKS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names or BENCHMARKS:
        print(f"\n{name}")
        for line in BENCHMARKS[name]():
            print(f"  {line}", flush=True)


typer.run(main)
