"""What happens when Numba has changed a private interface that we use.

A shortcut only saves time, so the public way takes its place. The rest is reported in one line.
"""

import logging
import re
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

import numba

from rmfs_gym.errors import RunError

log = logging.getLogger(__name__)

Result = TypeVar("Result")

OLDEST_TESTED, NEWEST_TESTED = "0.61.0", "0.68.1"
# What a renamed or reshaped interface raises. Faults in compiled code raise Numba's own errors.
CHANGED = (ImportError, AttributeError, TypeError, ValueError, LookupError, AssertionError)

_lost_shortcuts: set[str] = set()


def is_tested() -> bool:
    def minor(version: str) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", version)[:2]]

    return minor(OLDEST_TESTED) <= minor(numba.__version__) <= minor(NEWEST_TESTED)


def unsupported(error: Exception) -> RunError:
    return RunError(f"cannot compile with Numba {numba.__version__} ({_cause(error)}): {_remedy()}")


def with_fallback(
    name: str, shortcut: Callable[[], Result], public: Callable[[], Result]
) -> Result:
    """Take the shortcut until it fails once. From then on take the public way, with a warning."""
    if name in _lost_shortcuts:
        return public()
    try:
        return shortcut()
    except CHANGED as error:
        is_news, cause = name not in _lost_shortcuts, _cause(error)
    _lost_shortcuts.add(name)
    result = public()
    if is_news:
        problem = f"{name} does not work with Numba {numba.__version__} ({cause})"
        log.warning(f"rmfs-gym: {problem}, which only costs time: {_remedy()}")
    return result


def require(owner: Any, *paths: str) -> bool:
    """Raise an AttributeError unless `owner` has all these dotted attributes."""
    for path in paths:
        reduce(getattr, path.split("."), owner)
    return True


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".splitlines()[0][:120]


def _remedy() -> str:
    return f'pip install "numba>={OLDEST_TESTED},<={NEWEST_TESTED}" gives a tested version'
