"""Stores and loads what Numba has compiled.

Numba's own cache takes no lock, checks nothing that it loads, and misses edits to called functions.
"""

import pickle
from typing import Any

from numba.core.registry import cpu_target

from rmfs_gym.compiled.cache import folder


def save(name: str, result: Any) -> None:
    from numba.core.serialize import dumps

    # Such code holds addresses that are valid in this process alone.
    if not result.library.has_dynamic_globals:
        folder.write(name, dumps(result._reduce()))


def load(name: str) -> Any:
    """None if the cache does not hold it."""
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    if (content := folder.read(name)) is None:
        return None
    try:
        state = pickle.loads(content)
    except (ImportError, AttributeError):  # the class of an argument has moved since
        return None
    # Numba would also import all that it can compile, which takes longer than the rest of a start.
    rtsys.initialize(cpu_target.target_context)
    return CompileResult._rebuild(cpu_target.target_context, *state)
