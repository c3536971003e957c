"""Renders a dossier as PDF, HTML or JSON.

Neither template is ever built from data. Both are fixed and read the document, so users' text cannot become markup.
"""

import base64
import json
import shutil
import tempfile
from pathlib import Path

import matplotlib
import typst
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from exposure.model.errors import Refused
from exposure.model.serialisation import json_default
from exposure.reporting.dossier_model import Dossier
from workers.dossier.document import Document, compose_document
from workers.i18n.catalogues import language_tag

FORMATS = ("pdf", "html", "json")
_TEMPLATE_FOLDER = Path(__file__).parent


def render_dossier(dossier: Dossier, file_format: str, language: str = "en") -> bytes:
    """The bytes of the dossier's file in one of `FORMATS`. The JSON has every figure, and is in no language."""
    if file_format not in FORMATS:
        raise Refused(f"a dossier is written as {', '.join(FORMATS)}, not as {file_format!r}")
    if file_format == "json":
        return json.dumps(dossier, default=json_default, ensure_ascii=False).encode()
    document = compose_document(dossier, language)
    return _render_pdf(document) if file_format == "pdf" else _render_html(document)


def _render_html(document: Document) -> bytes:
    """One HTML file that has no script and loads nothing from the network."""
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATE_FOLDER), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    template = environment.get_template("dossier.html")
    return template.render(vars(document), language_tag=language_tag(document.language)).encode()


def _render_pdf(document: Document) -> bytes:
    """A PDF made by Typst, which can read nothing but a temporary folder with the template and the document."""
    # Matplotlib brings DejaVu Sans, so the text and the figures look the same on every machine.
    fonts = [str(Path(matplotlib.get_data_path(), "fonts", "ttf"))]
    # Typst hyphenates by the bare language, and refuses a code such as pt_BR.
    inputs = {"language": document.language.partition("_")[0]}
    with tempfile.TemporaryDirectory(prefix="emfwatch-") as folder:
        Path(folder, "dossier.json").write_text(json.dumps(document, default=json_default), "utf-8")
        template = shutil.copy(_TEMPLATE_FOLDER / "dossier.typ", folder)
        return typst.compile(template, root=folder, font_paths=fonts, ignore_system_fonts=True, sys_inputs=inputs)
