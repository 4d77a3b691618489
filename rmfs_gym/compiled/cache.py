"""Where compiled code is kept between runs."""

import getpass
import hashlib
import os
import sys
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numba
import numpy as np

# Each layer may call, and so inline, the ones before it.
LAYERS = ("compiled", "warehouse", "sim", "env", "adapters", "baselines", "agents", "evaluation")
# Modules that compile nothing, but whose constants are compiled in.
SHARED_CONSTANTS = (
    "grid",
    "moves",
    "floor",
    "network",
    "extensions",
    "features",
    "entity_features",
)


@cache
def cache_folder(layer: str) -> str:
    """A writable folder named after the sources, as Numba misses edits to called functions."""
    setup = (numba.__version__, np.__version__, sys.version, numba.config.BOUNDSCHECK)
    digest = hashlib.sha256(repr(setup).encode())
    for name in LAYERS[: LAYERS.index(layer) + 1]:
        for source in _sources(name):
            code = source.read_bytes()
            compiles = name in ("compiled", "sim") or b"rmfs_gym.compiled" in code
            if compiles or source.stem in SHARED_CONSTANTS:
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


def _sources(layer: str) -> list[Path]:
    """Found as imports find them, since two layers need not lie inside the package's folder."""
    spec = find_spec(f"rmfs_gym.{layer}")
    folders = spec.submodule_search_locations if spec else None
    return [source for folder in folders or () for source in sorted(Path(folder).rglob("*.py"))]


def _cache_roots() -> list[Path]:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    roots = [Path(numba.config.CACHE_DIR or home, "rmfs-gym")]
    return [*roots, Path(tempfile.gettempdir(), f"rmfs-gym-{user}")]
