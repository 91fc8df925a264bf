"""The decorator for compiled functions, and where their machine code is cached."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import extending
from numba.core import caching
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough to vectorise sums, while NaN and infinity keep their meaning.
FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_SETTINGS = {"fastmath": FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}


def _cache_folder() -> str:
    """Return a folder for this version of the compiled code. Numba would miss a change to a callee in another file."""
    texts = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    sources = b"".join(text for text in texts if b"process.jit import" in text)
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("pairgp"))
    return str(root / hashlib.sha256(sources).hexdigest()[:16])


class _FrozenLocator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    def ensure_cache_path(self) -> None: ...


class _FrozenCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that only reads.

    Numba's own passes over a folder that it cannot write to, as in a read-only container.
    """

    _impl_class = type("FrozenImpl", (caching.CompileResultCacheImpl,), {"_locator_classes": [_FrozenLocator]})

    def save_overload(self, *_: Any) -> None: ...


CACHE_FOLDER = _cache_folder()
_IS_FROZEN = Path(CACHE_FOLDER).is_dir() and not os.access(CACHE_FOLDER, os.W_OK)
_COMPILED: list[Any] = []


def compiled(function: Function) -> Function:
    """Compile a function with numba when it is first called, and cache its machine code if a folder allows that."""
    config: Any = numba.config
    jit: Any = numba.njit
    settings = {"nogil": True, **_SETTINGS}
    previous_folder = config.CACHE_DIR
    config.CACHE_DIR = CACHE_FOLDER
    try:
        _COMPILED.append(jit(cache=not _IS_FROZEN, **settings)(function))
        if _IS_FROZEN:
            _COMPILED[-1]._cache = _FrozenCache(function)
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        _COMPILED.append(jit(**settings)(function))
    finally:
        config.CACHE_DIR = previous_folder
    return cast(Function, _COMPILED[-1])


def compiled_so_far() -> tuple[int, int]:
    """Return how many functions this process has compiled or loaded, and how many there are."""
    return sum(bool(function.overloads) for function in _COMPILED), len(_COMPILED)


def either_way(function: Function) -> Function:
    """Make a function run as plain Python when Python calls it, and compiled when compiled code does."""
    register: Any = extending.register_jitable
    return cast(Function, register(**_SETTINGS)(function))
