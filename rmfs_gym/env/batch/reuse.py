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
        self._watched = [*arrays.values(), *self._views.values()]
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
        """To the array that has most. A slice of a view refers to the array under it."""
        return max(map(sys.getrefcount, self._watched))
