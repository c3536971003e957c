"""How the kernels are compiled and cached."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

_FOLDER = Path(__file__).parent


def _cache_folder() -> str:
    # Numba notices a change only in a function's own file, and would keep old code for what that function calls.
    texts = [path.read_bytes() for path in sorted(_FOLDER.glob("*.py"))]
    digest = hashlib.sha256(b"".join(text for text in texts if b"exposure.kernels.jit" in text or b"LANES" in text))
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("emfwatch")
    return os.path.join(root, "kernels", digest.hexdigest()[:16])


_CACHE = _cache_folder()
# Kernels are serial, because a parallel one kills a forked worker. They release the GIL so that leases are renewed.
_OPTIONS = {"fastmath": {"nnan", "ninf", "nsz", "arcp", "contract", "afn"}, "error_model": "numpy", "nogil": True}
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: Function) -> Function:
    """An entry point from Python, cached on disk with all that it calls."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual


def inner(function: Function) -> Function:
    """Called by other kernels only. It may not allocate, and so is spared counting references to its arrays."""
    return cast(Function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """As `inner`, for a small function whose lanes should stay in registers."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))
