"""`constraints.txt` keeps up with `pyproject.toml`."""

import re
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.prerequisites import ROOT

PINS = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]


def test_a_pin_is_a_name_and_a_version_with_no_address_or_path():
    assert PINS
    assert [pin for pin in PINS if not re.fullmatch(r"[\w.-]+==[\w.]+", pin)] == []


def test_every_dependency_is_pinned_to_a_version_that_the_project_allows():
    versions = {canonicalize_name(name): version for name, version in (pin.split("==") for pin in PINS)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (text for extra in ("test", "lint", "wire") for text in project["optional-dependencies"][extra])
    for requirement in map(Requirement, (*project["dependencies"], *extras)):
        assert versions[canonicalize_name(requirement.name)] in requirement.specifier, requirement
