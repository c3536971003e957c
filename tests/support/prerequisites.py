"""The sample data and programs that some tests need. Without them a test skips, or fails under CI."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def skip_or_fail(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def shared(path):
    """The path of a sample file beside the checkout."""
    sample = ROOT.parent / "shared" / path
    if not sample.exists():
        skip_or_fail(f"the sample data ../shared/{path} is not beside the checkout")
    return sample


def program(name):
    """The path of an installed program."""
    return shutil.which(name) or skip_or_fail(f"{name} is not installed")
