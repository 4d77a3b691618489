"""The `info` of a single env's step."""

from collections import OrderedDict
from typing import Any

from rmfs_gym.sim.figures import FIGURE_NAMES


class Info(OrderedDict[str, Any]):
    """A dict that also answers for the figures so far, until its env moves on.

    A time limit wraps the env, so the env cannot know that a step is the last, and writing all
    figures at each step would double its time. It is an `OrderedDict` because Minari takes those
    even though the last has more keys than the others.
    """

    __slots__ = ("env",)
    env: Any  # a weak reference

    def __missing__(self, name: str) -> Any:
        env = self.env() if hasattr(self, "env") else None
        if name not in FIGURE_NAMES or env is None or env.latest_info is not self:
            raise KeyError(name)
        return env.figures()[name]

    def __reduce__(self) -> Any:
        return dict, (dict(self),)

    def __repr__(self) -> str:
        return repr(dict(self))
