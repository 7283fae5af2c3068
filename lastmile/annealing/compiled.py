"""Compilation of hot loops, and the cache of their machine code."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config, serialize, sigutils
from numba.core.caching import CompileResultCacheImpl, NullCache

from lastmile.annealing.fingerprint import fingerprint
from planner_io.errors import InputError
from planner_io.folders import write_whole

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Sums may be reordered so that loops vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}

# Numba makes its settings from the environment at run time, where type checkers cannot see them.
_SETTINGS: Any = config

# Each cached file starts with the SHA-256 of the rest, since damaged machine code would crash the process.
_CHECKSUM_BYTES = 32


def kernel(function: Kernel) -> Kernel:
    """Compile on first call, and keep the machine code on disk wherever a folder is writable."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # numba found no folder to write to
        dispatcher._cache = _KernelCache(function)
    return cast(Kernel, dispatcher)


class _KernelCache(NullCache):
    """The machine code of one kernel: a file for each signature, named after what it was compiled from.

    Numba's own cache follows the kernel's file alone, so it would go on running the old code of a function
    from another file. It also fails on a file that was cut short, which this one compiles again.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._format = CompileResultCacheImpl(function)
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        # The names do not depend on where the package lies, so installations can share NUMBA_CACHE_DIR.
        self._is_shared = bool(_SETTINGS.CACHE_DIR)
        if self._is_shared:
            self._folder = Path(_SETTINGS.CACHE_DIR, "lastmile")
        else:
            self._folder = Path(self._format.locator.get_cache_path())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled function for a signature, or None if it must be compiled."""
        target_context.refresh()
        try:
            stored = self._path(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        content = stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() != stored[:_CHECKSUM_BYTES]:
            return None
        return self._format.rebuild(target_context, pickle.loads(content))

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Store a compiled function. If the disk is full or closed, the next run compiles it again."""
        if not self._format.check_cachable(cres):
            return
        content = serialize.dumps(self._format.reduce(cres))
        with suppress(InputError, OSError):
            write_whole(self._path(sig, cres.codegen), hashlib.sha256(content).digest() + content)
            if not self._is_shared:
                self._remove_outdated()

    @cached_property
    def _version(self) -> str:
        """The digest of the code. It waits for the first call, when all that the kernel names is defined."""
        return fingerprint(self._function, _OPTIONS)

    def _path(self, signature: Any, codegen: Any) -> Path:
        compiler = (numba.__version__, sys.implementation.cache_tag, _SETTINGS.BOUNDSCHECK, _SETTINGS.OPT)
        arguments, _ = sigutils.normalize_signature(signature)
        variant = fingerprint(arguments, compiler, codegen.magic_tuple())
        return self._folder / f"{self._name}-{self._version}-{variant}.nbc"

    def _remove_outdated(self) -> None:
        for path in self._folder.glob(f"{self._name}-*.nb[ci]"):
            if self._version not in path.name:
                path.unlink()
