"""How the kernels are compiled by Numba, and cached on disk.

Numba notices a change only in a cached function's own file. It would keep old machine code for the functions that this
one calls and for the constants that it reads, and so give results by an old formula. The cache's folder is therefore
named by a digest of every file that compiled code can come from.
"""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

_EXPOSURE = Path(__file__).parents[1]
# The kernels, and the packages that they may import. A test holds that no compiled code or input lies elsewhere.
_DIGESTED_PACKAGES = ("kernels", "antennas", "regulations", "model")


def digested_files(exposure: Path = _EXPOSURE) -> list[Path]:
    """Every source file that holds or can feed compiled code, within the folder of the `exposure` package."""
    modules = (path for package in _DIGESTED_PACKAGES for path in (exposure / package).rglob("*.py"))
    return [exposure / "__init__.py", *sorted(modules)]


def source_digest(exposure: Path = _EXPOSURE) -> str:
    """A digest of the names and contents of `digested_files`, the same wherever the package is installed."""
    digest = hashlib.sha256()
    for path in digested_files(exposure):
        digest.update(path.relative_to(exposure).as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


_CACHE_ROOT = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("emfwatch")
_CACHE_FOLDER = os.path.join(_CACHE_ROOT, "kernels", source_digest())
# Kernels are serial, because a parallel one kills a forked worker. They release the GIL so that leases are renewed.
_OPTIONS = {"fastmath": {"nnan", "ninf", "nsz", "arcp", "contract", "afn"}, "error_model": "numpy", "nogil": True}
_INNER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: Function) -> Function:
    """Compiles an entry point from Python, and caches it on disk with all that it calls.

    Compiled code assumes that no number is NaN or infinite; `memory_layout.UNLIMITED_M` stands for infinity.
    """
    usual_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual_folder


def inner(function: Function) -> Function:
    """Compiles a function that only other kernels call. It may not allocate, and so counts no references to arrays."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compiles a small function as `inner` does, and into its callers, so that its lanes stay in registers."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))
