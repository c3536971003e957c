"""A dossier as a file. Neither template is ever built from data: both read it, so users' text cannot become markup."""

import base64
import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
import typst
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from exposure.model.errors import Refused
from exposure.model.serialisation import json_default
from workers.dossier.document import compose

Json = dict[str, Any]
FORMATS = ("pdf", "html", "json")
_HERE = Path(__file__).parent


def render(contents: Json, form: str, language: str = "en") -> bytes:
    """`contents` is from `facts.of_site` or `exposure.reporting.dossier_data.contents`."""
    if form not in FORMATS:
        raise Refused(f"a dossier is written as {', '.join(FORMATS)}, not as {form!r}")
    if form == "json":
        return json.dumps(contents, default=json_default, ensure_ascii=False).encode()
    return (_pdf if form == "pdf" else _html)(compose(contents, language))


def _html(document: Json) -> bytes:
    """One file with no script, which asks the network for nothing."""
    pages = Environment(loader=FileSystemLoader(_HERE), autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    pages.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    return pages.get_template("dossier.html").render(document).encode()


def _pdf(document: Json) -> bytes:
    # Matplotlib brings DejaVu Sans, so the text and the figures look the same on every machine.
    fonts = [str(Path(matplotlib.get_data_path(), "fonts", "ttf"))]
    with tempfile.TemporaryDirectory(prefix="emfwatch-") as folder:
        Path(folder, "dossier.json").write_text(json.dumps(document), "utf-8")
        template = shutil.copy(_HERE / "dossier.typ", folder)
        return typst.compile(template, root=folder, font_paths=fonts, ignore_system_fonts=True)
