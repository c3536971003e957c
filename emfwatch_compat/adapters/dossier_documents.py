"""Released functions that turned a dossier's dict into blocks, figures and files. A block was a dict too."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from daemon.cli.dossier import write_dossier
from daemon.cli.support.language import Language
from emfwatch_compat.adapters.dossier_words import Words
from emfwatch_compat.adapters.json_arguments import from_json
from emfwatch_compat.adapters.json_results import returning_json
from exposure.model.serialisation import as_json_value
from exposure.reporting.antenna_profiles import AntennaProfile
from exposure.reporting.dossier_model import Dossier
from exposure.reporting.neighbours import NeighbourAntenna
from exposure.reporting.radiation_patterns import RadiationPattern
from exposure.reporting.vertical_sections import VerticalSection
from exposure.reporting.zone_plans import ZonePlan
from registry_schema.models.base import Json
from workers.dossier import blocks, figures, site_plan
from workers.dossier.chapters import antenna_tables, checklist, equipment, field_results
from workers.dossier.chapters.buildings import buildings_chapter
from workers.dossier.chapters.methods import methods_chapter
from workers.dossier.document import compose_document
from workers.dossier.drawing import Sheet
from workers.dossier.formats import render_dossier


def render(contents: Json, form: str, language: str = "en") -> bytes:
    return render_dossier(from_json(Dossier, contents), form, language)


def write(contents: Json, paths: list[Path], language: Language) -> None:
    write_dossier(from_json(Dossier, contents), paths, language)


def compose(contents: Json, language: str) -> Any:
    return as_json_value(compose_document(from_json(Dossier, contents), language))


def missing(contents: Json) -> dict[int, list[str]]:
    return checklist.missing_columns(from_json(Dossier, contents))


def _old_chapter(chapter: Callable[[Dossier, Words], Iterable[blocks.Block]]) -> Callable[[Json, Words], Iterator[Any]]:
    return lambda contents, words: map(as_json_value, chapter(from_json(Dossier, contents), words))


owner = _old_chapter(equipment.owner_chapter)
tables = _old_chapter(equipment.equipment_chapter)
formulas = _old_chapter(methods_chapter)
antennas = _old_chapter(field_results.antenna_fields_chapter)
buildings = _old_chapter(buildings_chapter)
levels = _old_chapter(field_results.levels_chapter)
plan = _old_chapter(field_results.site_plan_chapter)
together = _old_chapter(field_results.total_field_chapter)

form = returning_json(blocks.Table.form)


def heading(text: str, level: int = 1, new_page: bool = False) -> Any:
    return as_json_value(blocks.Heading(text, level, new_page))


def paragraph(text: str, style: str = "plain") -> Any:
    return as_json_value(blocks.Paragraph(text, style))


def figure(svg: str, width_mm: float, caption: str) -> Any:
    return as_json_value(blocks.Figure(svg, width_mm, caption))


def signature(labels: Sequence[str]) -> Any:
    return as_json_value(blocks.Signature(list(labels)))


def table(
    head: Sequence[str], widths: Sequence[float], rows: Iterable[blocks.Row], text_columns: Sequence[int] = (0,)
) -> Any:
    columns = [blocks.Column("", width, position in text_columns) for position, width in enumerate(widths)]
    return as_json_value(replace(blocks.Table.of(columns, rows), head=list(head)))


def antenna_table(antennas: Sequence[Json], widths: dict[str, int], words: Words) -> Any:
    typed = [from_json(NeighbourAntenna, antenna) for antenna in antennas]
    roof_m = antennas[0].get("roof_height_m") if antennas else None
    return as_json_value(antenna_tables.antenna_table(typed, widths, words, roof_m))


def stated(value: object, words: Words) -> str | None:
    return words.stated_or_none(value)


def zone_sizes(zones: Sequence[Json], words: Words) -> str:
    return field_results.describe_zone_sizes(from_json(list[ZonePlan], zones), words)


def pattern(cuts: Json, words: Words) -> str:
    return figures.draw_pattern(from_json(RadiationPattern, cuts), words)


def profile(found: Json, words: Words) -> str:
    return figures.draw_profile(from_json(AntennaProfile, found), words)


def section(found: Json, words: Words) -> str:
    return figures.draw_section(from_json(VerticalSection, found), words)


def zones(contents: Json, words: Words) -> str:
    return figures.draw_zones(from_json(Dossier, contents), words)


def draw(contents: Json, words: Words) -> str:
    return site_plan.draw_site_plan(from_json(Dossier, contents), words)


def at_antenna_heights(contents: Json) -> list[Json]:
    joined = figures.restriction_at_antenna_heights(from_json(Dossier, contents))
    whole = [zone for zone in contents["zones"] if zone["kind"] in ("protection", "outline")]
    return whole + [{"kind": "restriction", "shape": shape} for shape in joined]


def label(self: Sheet, axes: Axes, across: str, up: str, title: str = "") -> None:
    words = Words(self.translator.language)
    self.label_axes(axes, words(across), words(up), title)
