"""Lets a later layer give floors and instances a picture in notebooks."""

from collections.abc import Callable
from typing import Any, ClassVar


class Pictured:
    draw: ClassVar[Callable[[Any], bytes] | None] = None  # set as the package is imported

    def _repr_png_(self) -> bytes | None:
        return Pictured.draw(self) if Pictured.draw else None
