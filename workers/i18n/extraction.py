"""Brings the catalogues into line with the texts in the code and the templates. `make messages` runs it."""

from pathlib import Path
from typing import Any

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

from workers.i18n.catalogues import FOLDER

TEMPLATE = FOLDER / "emfwatch.pot"

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("daemon", "workers", "registry_schema", "readers", "exposure")
_METHODS = [("**.py", "python"), ("console/templates/**.html", "jinja2.ext:babel_extract")]
_WITH_CONTEXT = ((1, "c"), 2)
# Each function that marks a text, with the positions of its arguments as Babel takes them.
_KEYWORDS: dict[str, Any] = {
    "_": None,
    "gettext": None,
    "ngettext": (1, 2),
    "pgettext": _WITH_CONTEXT,
    "Phrase": _WITH_CONTEXT,
    "Message": None,
}
# Otherwise Jinja passes in silence over a template that it cannot parse.
_OPTIONS = {"console/templates/**.html": {"silent": "false"}}


def extract_texts() -> Catalog:
    """Every marked text, with the files that use it and any comment that starts with `Translators:`."""
    catalog = Catalog(project="emfwatch", fuzzy=False)
    for package in _PACKAGES:
        marked = extract_from_dir(_ROOT / package, _METHODS, _OPTIONS, _KEYWORDS, comment_tags=("Translators:",))
        for path, _line, text, comments, context in marked:
            catalog.add(text, locations=[(f"{package}/{path}", 0)], auto_comments=comments, context=context)
    return catalog


def read_catalogue(path: Path) -> Catalog:
    """The catalogue or the template in that file."""
    with path.open("rb") as file:
        return read_po(file)


def update_files() -> None:
    """Rewrites the template, and gives each language its new texts, untranslated. Texts that have gone are dropped."""
    template = extract_texts()
    # The header keeps its dates, so that the files change only when the texts do.
    former = read_catalogue(TEMPLATE)
    template.header_comment, template.mime_headers = former.header_comment, former.mime_headers
    _write(TEMPLATE, template)
    for path in FOLDER.glob("*.po"):
        catalog = read_catalogue(path)
        catalog.update(template, no_fuzzy_matching=True)
        _write(path, catalog)


def _write(path: Path, catalog: Catalog) -> None:
    for message in catalog:
        # Babel would take "5 % of" for a %-format, and translation tools would then demand it in the translation.
        message.flags.discard("python-format")
    with path.open("wb") as file:
        write_po(file, catalog, width=120, sort_output=True, ignore_obsolete=True, include_lineno=False)


if __name__ == "__main__":
    update_files()
