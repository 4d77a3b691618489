"""How the package uses Numba: the decorators that compile a function."""

import gc
import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

from rmfs_gym.compiled.cache import cache_folder
from rmfs_gym.compiled.kernels import register_kernel, widened
from rmfs_gym.compiled.pipeline import Pipeline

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
    register_kernel(function)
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


def unchecked(function: Function, *examples: Any) -> Function:
    """An entry that skips Numba's test of types. Its arguments must be typed as the examples."""
    if numba.config.DISABLE_JIT:
        return function
    signature = tuple(
        getattr(each, "_numba_type_", None) or numba.typeof(each) for each in examples
    )
    return cast(Function, cast(Any, function).compile(signature))


def _compile(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    folder = cache_folder(function.__module__.split(".")[1])
    # Numba reads this setting as it decorates, and the user's own functions keep theirs.
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        compiled = numba.njit(cache=bool(folder), pipeline_class=Pipeline, **(OPTIONS | options))(
            function
        )
    finally:
        numba.config.CACHE_DIR = users_folder
    # Processes that fill the cache at once then write equal files.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: resolve(tuple(map(widened, args)), kws)
    return cast(Function, compiled)


class _FirstCompilation(event.Listener):
    """Explains the pause, once in a process. Garbage collection would only lengthen it."""

    announced = False
    paused_by: Any = None

    def on_start(self, started: Any) -> None:
        module = inspect.getmodule(started.data["dispatcher"].py_func)
        is_ours = module and module.__name__.startswith("rmfs_gym.")
        if is_ours and gc.isenabled():
            self.paused_by = started.data["dispatcher"]
            gc.disable()
        if is_ours and not self.announced:
            self.announced = True
            print(
                "rmfs-gym: compiling the simulator, which can take a minute. "
                "Later runs reuse the result.",
                file=sys.stderr,
            )

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self.paused_by:
            self.paused_by = None
            gc.enable()


event.register("numba:compile", _FirstCompilation())
