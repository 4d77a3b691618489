"""How the package uses Numba: compiler options and the cache of compiled code."""

import getpass
import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, types

Function = TypeVar("Function", bound=Callable[..., Any])

# Each layer may call, and so inline, the ones before it.
LAYERS = ("compiled", "warehouse", "sim", "env", "baselines", "agents")

# Nothing allocates in compiled code, so Numba's reference counting (_nrt) is off: its atomic
# updates would cost more than the simulation, and make threads contend for the shared floor.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls. Python must not call it."""
    return _compile(function, no_cpython_wrapper=True)


def slicing_kernel(function: Function) -> Function:
    """A kernel that returns a slice of a bundle's array, which Numba allows only with `_nrt`."""
    return _compile(function, no_cpython_wrapper=True, _nrt=True)


def entry(function: Function) -> Function:
    """Compile a function that Python may call too, with arguments that it has validated."""
    return _compile(function)


def unlocked_entry(function: Function) -> Function:
    """An entry that lets other Python threads run meanwhile."""
    return _compile(function, nogil=True)


def threaded_entry(function: Function) -> Function:
    """Compile an entry whose `numba.prange` loop runs on several threads."""
    # Numba's cache goes by name and ignores options, so a plain twin needs another name.
    twin = FunctionType(function.__code__, function.__globals__)
    twin.__qualname__ = f"{function.__qualname__}_in_threads"
    return cast(Function, _compile(twin, parallel=True, _nrt=True))


def _compile(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    folder = _cache_folder(function.__module__.split(".")[1])
    # Numba reads this setting as it decorates, and the user's own functions keep theirs.
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        compiled = numba.njit(cache=bool(folder), **(OPTIONS | options))(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    # One version of each function, not one for each width or constant that callers pass. That
    # shortens compilation, and processes that fill the cache at once write equal files.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: resolve(tuple(map(_widened, args)), kws)
    return cast(Function, compiled)


def _widened(argument: types.Type) -> types.Type:
    return types.int64 if isinstance(argument, types.Integer) else types.unliteral(argument)


@cache
def _cache_folder(layer: str) -> str:
    """A writable folder named after the sources, as Numba misses edits to called functions."""
    setup = (numba.__version__, np.__version__, sys.version, numba.config.BOUNDSCHECK)
    digest = hashlib.sha256(repr(setup).encode())
    package = Path(__file__).parents[1]
    for name in LAYERS[: LAYERS.index(layer) + 1]:
        for source in sorted((package / name).rglob("*.py")):
            code = source.read_bytes()
            if (
                name in ("compiled", "sim")
                or b"rmfs_gym.compiled" in code
                or source.stem in _SHARED_CONSTANTS
            ):
                digest.update(code)
    for root in _cache_roots():
        folder = root / f"{layer}-{digest.hexdigest()[:16]}"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code, so it must not be a folder that a stranger prepared.
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


# Modules that import nothing from the simulator, but whose constants are compiled in.
_SHARED_CONSTANTS = ("floor", "network", "features")


def _cache_roots() -> list[Path]:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    roots = [Path(numba.config.CACHE_DIR or home, "rmfs-gym")]
    return [*roots, Path(tempfile.gettempdir(), f"rmfs-gym-{user}")]


class _FirstCompilation(event.Listener):
    """Explains the pause, once in a process."""

    announced = False

    def on_start(self, started: Any) -> None:
        module = inspect.getmodule(started.data["dispatcher"].py_func)
        if not self.announced and module and module.__name__.startswith("rmfs_gym."):
            self.announced = True
            print(
                "rmfs-gym: compiling the simulator, which can take a minute. "
                "Later runs reuse the result.",
                file=sys.stderr,
            )

    def on_end(self, ended: Any) -> None:
        """Nothing is said at the end."""


event.register("numba:compile", _FirstCompilation())
