"""Compile everything now, so that no later run has to.

For a Dockerfile or a cluster image. NUMBA_CACHE_DIR names the folder.
"""

import importlib
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from rmfs_gym.errors import InputError, MissingExtraError, RunError

# The layers that hold compiled code.
LAYERS = ("sim", "env", "adapters", "baselines", "agents", "evaluation")


def add_flags(parser: ArgumentParser) -> None:
    """It has none."""


def main(options: Namespace) -> None:
    import numba

    from rmfs_gym.compiled.cache import folder
    from rmfs_gym.compiled.entries import prepare_together
    from rmfs_gym.progress import progress_bar

    if numba.config.DISABLE_JIT:
        raise InputError("nothing is compiled while NUMBA_DISABLE_JIT is set: unset it")
    entries = all_entries()
    prepare_together(entries, progress_bar)
    names = [entry.name_for(args) for entry in entries for args in entry.variants]
    if not all(map(folder.keep_in_preferred, names)):
        raise RunError(
            f"could not fill {folder.preferred()}: set NUMBA_CACHE_DIR to another folder"
        )
    print(f"The compiled code is in {folder.preferred()}")


def all_entries() -> list[Any]:
    """Imports each module that compiles something, unless it needs an extra that is missing."""
    from rmfs_gym.compiled.entries import ENTRIES

    for layer in LAYERS:
        package = importlib.import_module(f"rmfs_gym.{layer}")
        root = Path(package.__path__[0])
        for path in sorted(root.rglob("*.py")):
            if b"rmfs_gym.compiled.compiler" in path.read_bytes():
                parts = path.relative_to(root).with_suffix("").parts
                with suppress(MissingExtraError, ModuleNotFoundError):
                    importlib.import_module(".".join((package.__name__, *parts)))
    return list(ENTRIES)
