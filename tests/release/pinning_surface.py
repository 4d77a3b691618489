"""Records the public names and their parameters. Run it with the release that is to be pinned:

python tests/release/pinning_surface.py > tests/data/surface-0.2.0.json
"""

import enum
import inspect
import json
import sys

import rmfs_gym
from rmfs_gym.env.config import KEYWORDS


def parameters(function):
    """Those that may be given by position, in order, and those that need their name."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # no function, or one of Python's own
        found = []
    return [
        [each.name for each in found if each.kind <= each.POSITIONAL_OR_KEYWORD],
        [each.name for each in found if each.kind == each.KEYWORD_ONLY],
    ]


def surface():
    found = {f"keyword {name}": [[], []] for name in KEYWORDS}
    for name in rmfs_gym.__all__:
        public = getattr(rmfs_gym, name)
        if isinstance(public, enum.EnumMeta):
            found[name] = [[column.name for column in public], []]
            continue
        found[name] = parameters(public)
        for kind in getattr(public, "__mro__", ()):
            if kind.__module__.startswith("rmfs_gym"):
                members = (member for member in vars(kind) if not member.startswith("_"))
                found |= {f"{name}.{each}": parameters(getattr(public, each)) for each in members}
    return found


if __name__ == "__main__":
    json.dump(surface(), sys.stdout, separators=(",", ":"), sort_keys=True)
