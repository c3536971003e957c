"""The cache of compiled code is keyed by every file that the code can come from."""

import ast
import shutil
from pathlib import Path

import pytest

import exposure
from exposure.kernels import jit
from exposure.kernels.far_field import at_points

EXPOSURE = Path(exposure.__file__).parent
ROOT = EXPOSURE.parent
PACKAGES = ("daemon", "workers", "registry_schema", "readers", "exposure", "emfwatch_compat", "benchmarks")


def imported_names(path):
    """Each module that the file imports, and each `module.name` that it imports from one."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which this test cannot follow"
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def imported_files(path):
    for name in imported_names(path):
        stem = ROOT.joinpath(*name.split("."))
        yield from (file for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file())


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(EXPOSURE, tmp_path / "exposure", ignore=shutil.ignore_patterns("__pycache__"))


def test_only_the_kernels_package_compiles_code():
    compiling = {
        path.parent
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        if {"numba", "llvmlite", "exposure.kernels.jit"} & {*imported_names(path)}
    }
    assert compiling == {EXPOSURE / "kernels"}


def test_every_file_that_the_kernels_import_however_indirectly_is_digested():
    reached, waiting = set(), list((EXPOSURE / "kernels").rglob("*.py"))
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += imported_files(path)
    assert EXPOSURE / "model" / "records.py" in reached
    assert reached <= set(jit.digested_files())


@pytest.mark.parametrize("name", ["kernels/simd.py", "kernels/memory_layout.py", "kernels/new.py", "model/records.py"])
def test_an_edit_to_a_kernel_or_to_its_constants_changes_the_digest(copy, name):
    before = jit.source_digest(copy)
    with (copy / name).open("a") as file:
        file.write("\n")
    assert jit.source_digest(copy) != before


def test_the_digest_depends_neither_on_the_folder_nor_on_the_code_that_calls_the_kernels(copy):
    (copy / "assessment" / "zones.py").unlink()
    assert jit.source_digest(copy) == jit.source_digest()


def test_a_kernel_is_cached_in_the_folder_that_the_digest_names():
    assert Path(at_points.stats.cache_path).parent.name == jit.source_digest()
