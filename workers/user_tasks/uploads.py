"""Turns a task's upload into the files that the readers take, and keeps the account of reading them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection, select

from exposure.model.errors import Refused
from readers.files.errors import Fault, Report
from readers.files.messages import Message
from readers.tabular.mappings import FileMapping, load_mapping, parse_mapping
from readers.tabular.rejects import write_rejects
from registry_schema.models.register import Pattern
from registry_schema.models.surroundings import WireModel
from workers.i18n.catalogues import SOURCE_LANGUAGE, language_or_english
from workers.i18n.stored_texts import stored, translated
from workers.i18n.translator import Translator
from workers.user_tasks.context import TaskContext
from workers.user_tasks.file_reports import file_report
from workers.user_tasks.parameters import UploadedFile, UploadParameters
from workers.user_tasks.previews import PreviewBuilder

# By the ending of a main file, the endings of those that a reader finds beside it, or has no use for.
_COMPANIONS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".qmd", ".qml", ".sbn", ".sbx", ".shp.xml"),
    ".tab": (".dat", ".dbf", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".tif": (".tfw", ".tifw", ".wld", ".prj", ".tif.aux.xml", ".tif.ovr"),
    ".tiff": (".tfw", ".tiffw", ".wld", ".prj", ".tiff.aux.xml", ".tiff.ovr"),
}
# Antennas name these by their files' names, which must therefore stay as they are.
_NAMED_BY_FILE = {"patterns": Pattern.name, "wires": WireModel.name}
_MAX_NAME_BYTES = 250


def saved_files(connection: Connection, context: TaskContext, parameters: UploadParameters, kind: str) -> list[Path]:
    """Writes the uploaded files into the task's folder, and gives the paths to import, each without its companions."""
    content = memoryview(context.upload or b"")
    files = parameters.files or [UploadedFile(parameters.file_name, len(content))]
    # In a folder, what is no pattern is passed over, as a data sheet should be.
    is_folder = kind == "patterns" and len(files) > 1
    folder = context.folder / "upload" if is_folder else context.folder
    folder.mkdir(exist_ok=True)
    paths: list[Path] = []
    stored_names = set(connection.scalars(select(_NAMED_BY_FILE[kind]))) if kind in _NAMED_BY_FILE else set()
    for file in files:
        name, own_name = context.path(file.name).name, _own_name(file.name)
        # If an earlier upload is stored with underscores for its spaces, antennas use that name, so it is updated.
        if kind in _NAMED_BY_FILE and (own_name in stored_names or name not in stored_names):
            name = own_name
        path = folder / name
        if path.exists():
            raise Refused(Message("two of the files have the name {name}; rename one", name=path.name))
        path.write_bytes(content[: file.size])
        content = content[file.size :]
        paths.append(path)
    companions = {(path.stem + ending).lower() for path in paths for ending in _COMPANIONS.get(path.suffix.lower(), ())}
    return [folder] if is_folder else [path for path in paths if path.name.lower() not in companions]


def _own_name(name: str) -> str:
    """A file's name without its folders, as far as a file system takes it."""
    last = re.split(r"[/\\]", name)[-1]
    return last.encode()[-_MAX_NAME_BYTES:].decode(errors="ignore").lstrip(".") or "file"


def mapping_of(parameters: UploadParameters) -> FileMapping:
    """The task's mapping. A name with no text is that of a shipped one, as was checked when the task was enqueued."""
    if parameters.mapping_toml is None:
        return load_mapping(parameters.mapping)
    return parse_mapping(parameters.mapping_toml, Message("the mapping"))


@contextmanager
def reporting(context: TaskContext, parameters: UploadParameters, skip_invalid: bool = False) -> Iterator[Report]:
    """A report for the readers. It is left in the context, even after a refusal, and so is a dry run's preview."""
    report, builder = Report(skip_invalid=skip_invalid, progress=context.progress), PreviewBuilder()
    if parameters.dry_run:
        report.preview = builder.add
    try:
        yield report
    except Refused as refusal:
        context.report = file_report(report, refusal)
        raise
    context.report = file_report(report)
    context.preview = builder.finish(report.rejects) if parameters.dry_run else None


def rejects_file(context: TaskContext, parameters: UploadParameters, report: Report) -> Path:
    """Writes the bad rows to a file, with their causes in the task's language, and gives its path."""
    translator = Translator(language_or_english(parameters.language or SOURCE_LANGUAGE))

    def for_user(fault: Fault) -> Fault:
        texts = fault.file, fault.place, fault.cause
        file, place, cause = (context.user_text(translated(stored(text), translator)) for text in texts)
        return replace(fault, file=file, place=place, cause=cause)

    path = context.path(f"{context.path(parameters.file_name).stem}.rejects.csv")
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        write_rejects(
            file,
            [
                replace(
                    reject,
                    faults=tuple(map(for_user, reject.faults)),
                    cells={heading: context.user_text(cell) for heading, cell in reject.cells.items()},
                )
                for reject in report.rejects
            ],
        )
    return path
