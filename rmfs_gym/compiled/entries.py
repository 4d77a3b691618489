"""Functions that Python calls. Each is loaded from the cache, or else compiled and saved."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeAlias

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher

from rmfs_gym.compiled.cache import folder, keys, results
from rmfs_gym.compiled.kernels import OPTIONS, TRIMMED, UNCOUNTED, compile_plainly, trimmed_compiler
from rmfs_gym.compiled.signatures import (
    Arguments,
    declared_parameters,
    declared_signature,
    declared_variants,
    fitted,
    is_part,
)
from rmfs_gym.compiled.versions import CHANGED, is_tested, unsupported, with_fallback
from rmfs_gym.memory import no_garbage_collection

Bar: TypeAlias = Callable[[str, Any], AbstractContextManager[Callable[[int], None]]]

CACHE = "the cache of compiled code"
COMPILING = "compiling, which can take a while. Later runs reuse the result."
WAITING = "waiting for another process, which compiles the same code."

ENTRIES: list["Entry"] = []
_announced: set[str] = set()


class Entry(CPUDispatcher):
    """Numba's dispatcher picks the machine code for a call's types. This class supplies it."""

    callee_type: Any  # how compiled code calls it
    options: dict[str, Any]
    # Whether every run needs it, so that it is compiled with the others of that kind.
    is_core: bool
    results: dict[Arguments, Any]
    names: dict[Arguments, str]  # in the cache

    @classmethod
    def of(cls, function: Any, callee_type: Any, is_core: bool = False, **options: Any) -> Any:
        entry = numba.njit(function)
        entry.__class__, entry.callee_type, entry.is_core = cls, callee_type, is_core
        entry.options, entry.results, entry.names = OPTIONS | UNCOUNTED | options, {}, {}
        ENTRIES.append(entry)
        return entry

    @property
    def _numba_type_(self) -> Any:
        return self.callee_type

    @property
    def variants(self) -> list[Arguments]:
        return declared_variants(self.py_func)

    def __reduce__(self) -> str:
        return str(self.__name__)

    def compile(self, given: Arguments) -> Any:
        """Numba calls this for types that are new. Those that fit the declared ones share code."""
        args = tuple(map(fitted, given, declared_parameters(self.py_func)))
        with _compiler():
            if given not in self.overloads:
                result = self.prepare(args)
                self.add_overload(result._replace(signature=result.signature.return_type(*given)))
            return self.overloads[given].entry_point

    def prepare(self, args: Arguments) -> Any:
        """Numba's result for these types."""
        with _compiler():
            if not self.load(args) and self.is_core:
                prepare_together([entry for entry in ENTRIES if entry.is_core], _passing_bar)
            if not self.load(args):
                with _passing_bar("compiling", None):
                    self.build(args, wait=True)
            return self.results[args]

    def load(self, args: Arguments) -> bool:
        if args not in self.results:
            result = with_fallback(CACHE, lambda: results.load(self.name_for(args)), lambda: None)
            if result is not None:
                self.results[args] = result
        return args in self.results

    def build(self, args: Arguments, wait: bool) -> None:
        """Compile and save, unless another process has done so, or is at it and `wait` is off."""
        function, options = self.py_func, self.options
        with _compiler(), _lock(lambda: self.name_for(args), wait) as may_work:
            if not may_work or self.load(args):
                return
            _announce(COMPILING)
            is_linked = is_part(function) and args in self.variants
            returned = declared_signature(function).return_type if is_linked else None
            with no_garbage_collection():
                result = self.results[args] = with_fallback(
                    TRIMMED,
                    lambda: trimmed_compiler().finish(function, args, returned, options),
                    lambda: compile_plainly(function, args, returned, options),
                )
            with_fallback(CACHE, lambda: results.save(self.name_for(args), result), lambda: None)

    def name_for(self, args: Arguments) -> str:
        if args not in self.names:
            self.names[args] = keys.name_of(self.py_func, args, self.options)
        return self.names[args]


def prepare_together(entries: Sequence[Entry], bar: Bar) -> None:
    """Compile these for their declared types, on several cores. Other processes wait for that."""
    from rmfs_gym.compiled.cache.helpers import helpers_for

    # A job's size is the number of functions that are compiled into it.
    sizes = {
        (entry, args): len(keys.reached_by(entry.py_func))
        for entry in entries
        for args in entry.variants
    }

    def name() -> str:
        return f"together-{keys.digest(sorted(entry.name_for(args) for entry, args in sizes))}"

    def done() -> int:
        return sum(size for (entry, args), size in sizes.items() if entry.load(args))

    with _compiler(), bar("compiling", sum(sizes.values())) as show, _lock(name, wait=True):
        show(done())
        # The largest come first, so that the cores finish at about the same time.
        missing = [(entry, args) for entry, args in sizes if args not in entry.results]
        missing.sort(key=lambda job: -sizes[job])
        with helpers_for(missing):
            for wait in (False, True):
                for entry, args in missing:
                    if args not in entry.results:
                        entry.build(args, wait)
                        show(done())


@contextmanager
def _compiler() -> Iterator[None]:
    """LLVM serves one thread at a time. A failure that Numba's version explains gets one line."""
    try:
        with global_compiler_lock:
            yield
    except (NumbaError, *CHANGED) as error:
        if isinstance(error, NumbaError) and is_tested():
            raise
        raise unsupported(error) from error


@contextmanager
def _lock(name: Callable[[], str], wait: bool) -> Iterator[bool]:
    """The cache's lock, with a word to whoever has to wait for it."""
    if not (known := with_fallback(CACHE, name, str)):
        yield True
        return
    with folder.lock(known, wait=False) as is_free:
        if is_free or not wait:
            yield is_free
            return
    _announce(WAITING)
    with folder.lock(known, wait=True):
        yield True


def _passing_bar(what: str, total: int | None) -> AbstractContextManager[Callable[[int], None]]:
    from rmfs_gym.progress import passing_bar  # a start from the cache does without rich

    return passing_bar(what, total)


def _announce(message: str) -> None:
    """Explain the pause, once in a process."""
    if not _announced and sys.stderr:
        print(f"rmfs-gym: {message}", file=sys.stderr)
    _announced.add(message)
