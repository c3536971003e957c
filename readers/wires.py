"""Reads NEC decks, which describe wire antennas, from single files or from folders."""

from collections.abc import Collection, Iterable
from pathlib import Path

from exposure.antennas.nec_decks import Deck, parse_deck
from exposure.antennas.patterns import stem
from exposure.model.errors import Refused
from readers.files.encoding import read_text
from readers.files.errors import BadFile, Fault, Report


def read_decks(paths: Iterable[Path], report: Report, wanted: Collection[str] | None = None) -> list[Deck]:
    """The decks in these files and folders, each named as its file is.

    A folder gives its `.nec` files. With `wanted`, only the files of those names are read, whatever their ending.
    """
    decks: dict[str, Deck] = {}
    for path in paths:
        for file in sorted(path.rglob("*.[nN][eE][cC]" if wanted is None else "*")) if path.is_dir() else [path]:
            if wanted is not None and not (file.is_file() and {file.name, stem(file.name)} & set(wanted)):
                continue
            if file.name in decks:
                report.faults.append(Fault(str(file), "has the same name as another of the decks"))
            try:
                decks[file.name] = parse_deck(file.name, read_text(file, fallback="latin-1"))
            except BadFile as error:
                report.faults.extend(error.faults)
            except Refused as error:
                report.faults.append(Fault(str(file), str(error)))
    report.raise_faults()
    return list(decks.values())
