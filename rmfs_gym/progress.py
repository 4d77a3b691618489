"""Progress bars, on standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

# What each process shows. Two displays would write over each other, so a further bar joins it.
_displays: dict[int, Progress] = {}


@contextmanager
def progress_bar(what: str, total: int, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the count done so far."""
    with _display(disable=not shown) as progress:
        task = progress.add_task(what, total=total)
        yield lambda done: progress.update(task, completed=done)


@contextmanager
def passing_bar(what: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """A bar that only a terminal shows, and that leaves nothing behind."""
    if not (sys.stderr and sys.stderr.isatty()) and os.getpid() not in _displays:
        yield lambda _: None
        return
    with _display(transient=True) as progress:
        task = progress.add_task(what, total=total)
        try:
            yield lambda done: progress.update(task, completed=done, refresh=True)
        finally:
            progress.remove_task(task)


@contextmanager
def _display(disable: bool = False, transient: bool = False) -> Iterator[Progress]:
    if not disable and os.getpid() in _displays:
        yield _displays[os.getpid()]
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, disable=disable, transient=transient, redirect_stdout=False
    ) as progress:
        if disable:
            yield progress
            return
        _displays[os.getpid()] = progress
        try:
            yield progress
        finally:
            del _displays[os.getpid()]
