"""The manual's links, paths and Python names lead somewhere, and its example runs."""

import re
import subprocess
import sys
from importlib import import_module

import pytest

from tests.support.builders import PEAK, home, row, write_buildings, write_csv
from tests.support.prerequisites import ROOT

PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").glob("*.md"))]
PYTHON_PAGE = (ROOT / "docs/python.md").read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_every_path_in_the_code_exists(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    folders = "daemon|workers|registry_schema|readers|exposure|emfwatch_compat|tests|benchmarks|deploy"
    assert [path for path in re.findall(rf"`((?:{folders})/[\w./-]*)`", text) if not (ROOT / path).exists()] == []


def test_each_python_name_for_users_exists_and_is_documented():
    rows = re.findall(r"^\| `([\w.]+)` \| (.+?) \|", PYTHON_PAGE, re.MULTILINE)
    assert rows
    for module, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert vars(import_module(module))[name].__doc__, f"{module}.{name}"


def test_the_python_example_gives_the_quotient_of_a_hand_calculation(tmp_path):
    write_csv(tmp_path / "antennas.csv", row())
    write_buildings(tmp_path / "buildings.geojson", home())
    example = re.search(r"```python\n(.+?)```", PYTHON_PAGE, re.DOTALL)[1]
    command = [sys.executable, "-W", "error:emfwatch:DeprecationWarning", "-c", example]
    code, quotient = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=300).split()
    assert (code, float(quotient)) == ("HOME", pytest.approx(PEAK / 70**2, rel=0.01))
