"""How the package uses Numba: the decorators that compile a function."""

import inspect
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

from rmfs_gym.compiled.cache import cache_folder
from rmfs_gym.compiled.kernels import register_kernel, widened

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing allocates in compiled code, so Numba's reference counting (_nrt) is off: its atomic
# updates would cost more than the simulation, and make threads contend for the shared floor.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Entry(CPUDispatcher):
    @property
    def _numba_type_(self) -> Any:
        return self.kernel_type


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls. Python would run it uncompiled."""
    register_kernel(
        function,
    )
    return function


def slicing_kernel(function: Function) -> Function:
    """A kernel that returns a slice of a bundle's array, which Numba allows only with `_nrt`."""
    register_kernel(function, counts_references=True)
    return function


def entry(function: Function) -> Function:
    """Compile a function that Python may call too, with arguments that it has validated."""
    compiled = _compile(function)
    if compiled is not function:
        # To compiled callers it is a kernel, so that it is not finished twice.
        cast(Any, compiled).kernel_type = register_kernel(function)
        compiled.__class__ = _Entry  # type: ignore[assignment]
    return compiled


def large_entry(function: Function) -> Function:
    """An entry that calls so much that its compiled callers had better link its cached code."""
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
    folder = cache_folder(function.__module__.split(".")[1])
    # Numba reads this setting as it decorates, and the user's own functions keep theirs.
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        compiled = numba.njit(cache=bool(folder), **(OPTIONS | options))(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    # Processes that fill the cache at once then write equal files.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: resolve(tuple(map(widened, args)), kws)
    return cast(Function, compiled)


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
