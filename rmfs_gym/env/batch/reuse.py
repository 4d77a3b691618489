"""With `copy=False` all observations are the same arrays, which misleads whoever keeps them."""

import sys
import warnings

import numpy as np

# A loop holds an observation or two. More references than that are a store of them.
MOST_HOLDERS = 4


class ReusedArrays:
    """Read-only views, since unused rows are cleared only once and nobody else may write there."""

    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self._views = {name: array.view() for name, array in arrays.items()}
        for view in self._views.values():
            view.flags.writeable = False
        self._watched = next(iter(arrays.values())), next(iter(self._views.values()))
        self._usual, self._has_warned = self._references(), False

    def views(self) -> dict[str, np.ndarray]:
        if self._references() > self._usual + MOST_HOLDERS and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                "observations of this batch are being kept, but with copy=False each step "
                "overwrites all earlier ones: copy them, or leave out copy=False",
                RuntimeWarning,
                stacklevel=2,
            )
        return dict(self._views)

    def _references(self) -> int:
        """A slice of the view refers to the array under it."""
        return sys.getrefcount(self._watched[0]) + sys.getrefcount(self._watched[1])
