"""Reads NEC decks, which describe wire antennas, from files, folders and zip archives."""

from collections.abc import Collection, Iterable
from pathlib import Path, PurePath

from exposure.antennas.nec_decks import Deck, parse_deck
from exposure.antennas.patterns import stem
from exposure.model.errors import Refused
from readers.files import limits
from readers.files.bundles import Member, members, reject_file
from readers.files.encoding import decode
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.files.size_checks import require_size


def read_decks(paths: Iterable[Path], report: Report, wanted: Collection[str] | None = None) -> list[Deck]:
    """The decks in these files, folders and archives, each named as its file is.

    A folder or an archive gives its `.nec` files, and a warning for each other. With `wanted`, only the files of those
    names are read, whatever their ending; but of `dipole.nec` and `dipole.out`, the name `dipole` means the first.
    """

    def is_wanted(path: PurePath) -> bool:
        return wanted is None or path.name in wanted or stem(path.name) in wanted

    files = list(members(paths, report, is_wanted))
    deck_stems = {file.path.stem for file in files if _has_ending(file)}
    decks: dict[str, Deck] = {}
    for file in files:
        name = file.path.name
        if wanted is None and not (file.is_named or _has_ending(file)):
            report.warnings.append(Fault(str(file.path), Message("is not a .nec file, and is passed over")))
        elif wanted is None or _has_ending(file) or name in wanted or stem(name) not in deck_stems:
            try:
                if name in decks:
                    raise Refused(Message("has the same name as another of the decks"))
                require_size(str(file.path), file.size, limits.PATTERN_BYTES)
                decks[name] = parse_deck(name, decode(file.read(), str(file.path), fallback="latin-1"), strict=True)
            except BadFile as error:
                reject_file(report, error.faults[0])
            except Refused as error:
                reject_file(report, Fault(str(file.path), str(error)))
    report.raise_faults()
    return list(decks.values())


def _has_ending(file: Member) -> bool:
    return file.path.suffix.lower() == ".nec"
