import shutil

import pytest

from workers.i18n import catalogues


@pytest.fixture
def add_catalogue(monkeypatch, tmp_path):
    """Gives a function that puts one more `.po` file, with these entries, beside copies of the shipped ones."""
    folder = shutil.copytree(catalogues.FOLDER, tmp_path / "locales")
    monkeypatch.setattr(catalogues, "FOLDER", folder)

    def add(language, entries=""):
        header = 'msgid ""\nmsgstr ""\n"Content-Type: text/plain; charset=utf-8\\n"\n\n'
        (path := folder / f"{language}.po").write_text(header + entries, "utf-8")
        catalogues.translations_for.cache_clear()
        return path

    yield add
    catalogues.translations_for.cache_clear()
